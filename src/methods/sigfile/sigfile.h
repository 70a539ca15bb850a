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

#define DIRECTORY_SLOTS ((uint32) (PAGE_BODY_SIZE / sizeof(BlockNumber)))
#define DIRECTORY_MAX_PAGES (DIRECTORY_SLOTS * 3 / 4)

/* How the bits of the key are picked.  These numbers are stored. */
typedef enum KeyPolicy
{
	KEY_AUTO = 0,	/* from the data, as each level starts */
	KEY_SUFFIX = 1, /* from the right */
	KEY_FIXED = 2	/* all at once, from whatever data the build sees */
} KeyPolicy;

typedef struct SigfileMeta
{
	/* These two are estimates, which steer splits and the planner. */
	int64 entries;
	int64 overflow_pages;

	uint32 buckets;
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
	uint16 key_bits[SIGFILE_MAX_DEPTH]; /* positions; once set, they never change */

	BlockNumber directory[DIRECTORY_MAX_PAGES];
} SigfileMeta;

/* The keys whose low "depth" bits are "address".  A bucket's label is its KeyRegion. */
typedef struct KeyRegion
{
	uint32 address;
	uint32 depth;
} KeyRegion;

/* Payloads are signatures, padded with zeros to whole 64-bit words. */
typedef const EntryFormat *(*FormatMaker)(const SigfileMeta *meta);

/* One operation's view of the file, which may be out of date. */
typedef struct Sigfile
{
	Relation index;
	FormatMaker make_format;
	const EntryFormat *format;
	BlockNumber **directory_copies; /* see sigfile_cache_directory() */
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

static inline bool
region_is_split(KeyRegion region, uint32 buckets)
{
	return region.address + (1U << region.depth) < buckets;
}

static inline KeyRegion
key_region_half(KeyRegion region, uint32 bit)
{
	return (KeyRegion){region.address | bit << region.depth, region.depth + 1};
}

static inline KeyRegion
region_of_head(Buffer head)
{
	return *(const KeyRegion *) bucket_label(BufferGetPage(head));
}

/* The level of a file with so many buckets: the depth of its deepest one. */
static inline uint32
level_of(uint32 buckets)
{
	return pg_ceil_log2_32(buckets);
}

/* The region of the bucket that holds a key, in a file with so many buckets. */
static inline KeyRegion
region_of_key(uint32 key, uint32 buckets)
{
	uint32 level = level_of(buckets);
	KeyRegion region;

	if (level == 0)
		return (KeyRegion){0, 0};
	region = (KeyRegion){key & low_bits(level - 1), level - 1};
	return region_is_split(region, buckets) ? key_region_half(region, key >> (level - 1) & 1)
											: region;
}

static inline uint32
key_from_bits(const uint16 *positions, int count, const void *signature)
{
	uint32 key = 0;

	for (int i = 0; i < count; i++)
		key |= (uint32) bit_is_set(signature, positions[i]) << i;
	return key;
}

static inline uint32
sigfile_key(const SigfileMeta *meta, const void *signature)
{
	return key_from_bits(meta->key_bits, meta->key_count, signature);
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
	return Min(1U << meta->max_depth, DIRECTORY_MAX_PAGES * DIRECTORY_SLOTS);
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
extern Sigfile *sigfile_create(Relation index, FormatMaker make_format, KeyPolicy policy,
							   int max_depth, int fillfactor, int bucket_capacity);
extern Sigfile *sigfile_open(Relation index, FormatMaker make_format);
extern void sigfile_cache_directory(Sigfile *file);
extern bool sigfile_refresh(Sigfile *file);
extern void sigfile_set_width(SigfileMeta *meta, int width);
extern int sigfile_declared_width(const Sigfile *file);
extern Signature sigfile_signature(const Sigfile *file, Datum value);
extern void sigfile_pad(const Sigfile *file, Signature signature, uint64 *words);
extern BlockNumber sigfile_head_block(Sigfile *file, uint32 address);
extern Buffer sigfile_lock_key(Sigfile *file, uint32 key, int lock_mode);
extern Buffer sigfile_lock_signature(Sigfile *file, const uint64 *words, int lock_mode);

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
extern void sigfile_describe(Sigfile *file, struct IndexStats *stats);

#endif /* MMIDX_SIGFILE_H */
