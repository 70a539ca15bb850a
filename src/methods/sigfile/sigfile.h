/*-------------------------------------------------------------------------
 *
 * sigfile.h
 *	  A file of signatures under linear hashing.  See README.md.
 *
 * quickfilter and hrgraph both keep their rows in one.  Each brings its own page
 * format, and its own way of finding the buckets that a query must read.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SIGFILE_H
#define MMIDX_SIGFILE_H

#include "port/pg_bitutils.h"
#include "port/pg_bswap.h"

#include "methods/shared/chain.h"
#include "methods/shared/method.h"
#include "types/bitsignature/bitsignature.h"

/* A key has at most this many bits. */
#define SIGFILE_MAX_DEPTH 21

#define SIGFILE_MAX_SUBSTRINGS 16
#define SIGFILE_MAX_CLASSES 32

/* A file of several sections has this format version.  Any other keeps version 1. */
#define SIGFILE_SECTIONS_VERSION 2

#define DIRECTORY_SLOTS ((uint32) (PAGE_BODY_SIZE / sizeof(BlockNumber)))
#define DIRECTORY_MAX_PAGES (DIRECTORY_SLOTS * 3 / 4)

/* How the bits of the key are picked.  These numbers are stored. */
typedef enum KeyPolicy
{
	KEY_AUTO = 0,	/* from the data, as each level starts */
	KEY_SUFFIX = 1, /* from the right */
	KEY_FIXED = 2	/* all at once, from whatever data the build sees */
} KeyPolicy;

/*
 * A file consists of sections, each a linear hash of its own.  They are either
 * substrings, which each hold every row, or classes of weight, which share the rows
 * out.  So at least one of the two counts is 1.
 */
typedef struct SigfileSections
{
	uint16 substrings;
	uint16 classes;
	uint16 lightest[SIGFILE_MAX_CLASSES]; /* the least weight of each class, ascending from 0 */

	/* The key bits of the substrings after the first.  No two substrings share a bit. */
	uint16 key_bits[SIGFILE_MAX_SUBSTRINGS - 1][SIGFILE_MAX_DEPTH];
} SigfileSections;

typedef struct SigfileMeta
{
	/* These two are estimates, which steer splits and the planner. */
	int64 entries;
	int64 overflow_pages;

	uint32 buckets;	   /* of all sections together */
	uint32 generation; /* counts splits and merges */
	uint32 directory_pages;
	BlockNumber graph; /* hrgraph's first page of nodes */

	uint16 width;			/* 0 until the first row, if the column declares none */
	uint16 bucket_capacity; /* 0 for a whole page */
	uint8 fillfactor;
	uint8 key_policy;
	uint8 max_depth;
	uint8 key_count;
	bool awaits_vacuum;					/* the bucket to split next is too long for an insert */
	uint16 key_bits[SIGFILE_MAX_DEPTH]; /* Once set, a position never changes. */

	BlockNumber directory[DIRECTORY_MAX_PAGES];
	SigfileSections sections; /* stored from SIGFILE_SECTIONS_VERSION on */
} SigfileMeta;

/* A section's keys whose low "depth" bits are "address".  A bucket's label is its KeyRegion. */
typedef struct KeyRegion
{
	uint32 address;
	uint32 depth;
	uint32 section;
} KeyRegion;

typedef struct WeightRange
{
	int lightest;
	int heaviest;
} WeightRange;

/* What a build is asked for.  A zero stands for the default. */
typedef struct SigfileOptions
{
	int key_policy; /* a KeyPolicy */
	int max_depth;
	int fillfactor;
	int bucket_capacity;
	int substrings;
	int weight_classes;
} SigfileOptions;

/* Payloads are signatures, padded with zeros to whole 64-bit words. */
typedef const EntryFormat *(*FormatMaker)(const SigfileMeta *meta);

/* One operation's view of the file, which may be out of date. */
typedef struct Sigfile
{
	Relation index;
	FormatMaker make_format;
	const EntryFormat *format;
	BlockNumber **directory_copies; /* see sigfile_cache_directory() */
	const SigfileOptions *options;	/* in a build only */
	SigfileMeta meta;
} Sigfile;

static inline uint32
low_bits(uint32 count)
{
	return (1U << count) - 1;
}

static inline bool
key_region_covers(KeyRegion region, uint32 key)
{
	return (key & low_bits(region.depth)) == region.address;
}

static inline uint32
sigfile_sections(const SigfileMeta *meta)
{
	return meta->sections.substrings > 1 ? meta->sections.substrings
										 : Max(1, meta->sections.classes);
}

/*
 * The sections take turns in the numbering of buckets, and so in splitting.  This gives
 * the number of the bucket that has, or would have, a key as its address.
 */
static inline uint32
bucket_number(const SigfileMeta *meta, uint32 section, uint32 key)
{
	return key * sigfile_sections(meta) + section;
}

/* How many of a file's buckets belong to a section. */
static inline uint32
section_buckets(const SigfileMeta *meta, uint32 section, uint32 file_buckets)
{
	return (file_buckets - section - 1) / sigfile_sections(meta) + 1;
}

static inline WeightRange
section_weights(const SigfileMeta *meta, uint32 section)
{
	const SigfileSections *sections = &meta->sections;

	if (sections->classes == 1)
		return (WeightRange){0, meta->width};
	return (WeightRange){sections->lightest[section], section + 1 < sections->classes
														  ? sections->lightest[section + 1] - 1
														  : meta->width};
}

/* Whether a region has several buckets, in a section that has so many. */
static inline bool
region_is_split(KeyRegion region, uint32 buckets)
{
	return region.address + (1U << region.depth) < buckets;
}

static inline KeyRegion
key_region_half(KeyRegion region, uint32 bit)
{
	return (KeyRegion){region.address | bit << region.depth, region.depth + 1, region.section};
}

static inline KeyRegion
region_of_head(Buffer head)
{
	return *(const KeyRegion *) bucket_label(BufferGetPage(head));
}

/* The level of a section with so many buckets: the depth of its deepest one. */
static inline uint32
level_of(uint32 buckets)
{
	return pg_ceil_log2_32(buckets);
}

/* The level of the first section, which is the first to grow. */
static inline uint32
sigfile_level(const SigfileMeta *meta)
{
	return level_of(section_buckets(meta, 0, meta->buckets));
}

/* The region of the bucket that holds a key, in a section with so many buckets. */
static inline KeyRegion
region_of_key(uint32 section, uint32 key, uint32 buckets)
{
	uint32 level = level_of(buckets);
	KeyRegion region;

	if (level == 0)
		return (KeyRegion){0, 0, section};
	region = (KeyRegion){key & low_bits(level - 1), level - 1, section};
	return region_is_split(region, buckets) ? key_region_half(region, key >> (level - 1) & 1)
											: region;
}

/* The same for a section and key that are given as one bucket_number(). */
static inline KeyRegion
region_of_number(const SigfileMeta *meta, uint32 number, uint32 file_buckets)
{
	uint32 section = number % sigfile_sections(meta);

	return region_of_key(section, number / sigfile_sections(meta),
						 section_buckets(meta, section, file_buckets));
}

static inline uint32
key_from_bits(const uint16 *positions, int count, const void *signature)
{
	uint32 key = 0;

	while (count-- > 0)
		key = 2 * key + bit_is_set(signature, positions[count]);
	return key;
}

/* Classes of weight all have the same key bits. */
static inline const uint16 *
section_key_bits(const SigfileMeta *meta, uint32 section)
{
	return section == 0 || meta->sections.substrings == 1 ? meta->key_bits
														  : meta->sections.key_bits[section - 1];
}

static inline void
sigfile_set_key_bit(SigfileMeta *meta, uint32 substring, int depth, int position)
{
	unconstify(uint16 *, section_key_bits(meta, substring))[depth] = (uint16) position;
}

static inline uint32
section_key(const SigfileMeta *meta, uint32 section, const void *signature)
{
	return key_from_bits(section_key_bits(meta, section), meta->key_count, signature);
}

/* The key in a file without substrings. */
static inline uint32
sigfile_key(const SigfileMeta *meta, const void *signature)
{
	return section_key(meta, 0, signature);
}

/* In the order of their reversed bits, the keys of any region are consecutive. */
static inline uint32
key_reversed(uint32 key, int bits)
{
	key = (key & 0x55555555) << 1 | (key >> 1 & 0x55555555);
	key = (key & 0x33333333) << 2 | (key >> 2 & 0x33333333);
	key = (key & 0x0F0F0F0F) << 4 | (key >> 4 & 0x0F0F0F0F);
	return (uint32) ((uint64) pg_bswap32(key) << bits >> 32);
}

static inline uint32
sigfile_max_buckets(const SigfileMeta *meta)
{
	return Min(sigfile_sections(meta) << meta->max_depth, DIRECTORY_MAX_PAGES * DIRECTORY_SLOTS);
}

/* Fold a payload into the checksum that a page keeps for mmidx_check(). */
static inline uint32
sigfile_checksum(const EntryFormat *format, uint32 checksum, const uint64 *words)
{
	uint64 sum = checksum;

	for (int i = 0; i < format->payload_size / (int) sizeof(uint64); i++)
	{
		sum = (sum ^ words[i]) * UINT64CONST(0x9E3779B97F4A7C15);
		sum ^= sum >> 32;
	}
	return (uint32) sum;
}

/* The operators on signatures.  The first few take no distance, and are all that hrgraph has. */
#define SIGNATURE_STRATEGIES 10
#define SIGNATURE_TEST_STRATEGIES 4
extern const StrategySpec signature_strategies[];

/* sigfile.c */
extern Sigfile *sigfile_create(Relation index, FormatMaker make_format,
							   const SigfileOptions *options);
extern Sigfile *sigfile_open(Relation index, FormatMaker make_format);
extern void sigfile_cache_directory(Sigfile *file);
extern bool sigfile_refresh(Sigfile *file);
extern void sigfile_set_width(SigfileMeta *meta, int width);
extern int sigfile_declared_width(const Sigfile *file);
extern Signature sigfile_signature(const Sigfile *file, Datum value);
extern void sigfile_pad(const Sigfile *file, Signature signature, uint64 *words);
extern uint32 sigfile_section_of(const SigfileMeta *meta, uint32 substring, const void *signature);
extern BlockNumber sigfile_head_block(Sigfile *file, uint32 number);
extern Buffer sigfile_lock_key(Sigfile *file, uint32 number, int lock_mode);
extern Buffer sigfile_lock_signature(Sigfile *file, uint32 substring, const uint64 *words,
									 int lock_mode);

/* sigfile_change.c */
extern bool sigfile_is_crowded(const Sigfile *file, int64 entries, int64 pages, uint32 buckets);
extern void sigfile_admit(Sigfile *file, Signature signature, uint64 *words);
extern void sigfile_add(Sigfile *file, Buffer head, ItemPointer tid, const uint64 *words);
extern void sigfile_reorganize(Sigfile *file);

/* sigfile_build.c */
typedef void (*KeyCallback)(void *arg, uint32 key);
extern void sigfile_load(Sigfile *file, IndexBuild *build, KeyCallback note_key, void *arg);

/* sigfile_inspect.c */
extern void sigfile_check(Sigfile *file, EntryVisitor check_entry, void *arg);
extern void sigfile_describe(Sigfile *file, const SigfileOptions *options,
							 struct IndexStats *stats);

/* sigfile_advice.c */
extern const char *sigfile_advise(Sigfile *file, const SigfileOptions *options,
								  const struct IndexStats *stats);

#endif /* MMIDX_SIGFILE_H */
