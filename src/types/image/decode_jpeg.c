/*-------------------------------------------------------------------------
 *
 * decode_jpeg.c
 *	  JPEG, through libjpeg-turbo.
 *
 * A baseline file takes the memory of a few rows.  For a progressive one the
 * library holds every coefficient: two bytes a sample.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "types/image/decoder.h"
#include "types/image/exif.h"
#include "types/image/trailer.h"

#ifdef IMAGE_HAVE_JPEG

#include <jpeglib.h>
#include <jerror.h>

/* Encoders write about ten.  Each scan visits every block, however few bytes it has. */
#define MAX_SCANS 500

#define MARKER_TEMPORARY 0x01
#define MARKER_EXIF (JPEG_APP0 + 1)
#define MARKER_PROFILE (JPEG_APP0 + 2)
#define MARKER_LOSSLESS 0xc3
#define MARKER_LOSSLESS_ARITHMETIC 0xcb

/* A profile comes in pieces.  Each has this prefix, its number from 1, and how many there are. */
#define PROFILE_PREFIX "ICC_PROFILE"
#define PROFILE_HEADER_SIZE (sizeof(PROFILE_PREFIX) + 2)

/* A search for a trailer takes interrupts after this many bytes. */
#define SEARCH_STEP (1024 * 1024)

typedef struct Segment
{
	const uint8 *data;
	Size size;
} Segment;

typedef struct JpegReader
{
	struct jpeg_decompress_struct jpeg; /* first, since the callbacks get its address */
	struct jpeg_error_mgr errors;
	struct jpeg_progress_mgr progress;
	Decoder *decoder;
	bool exif_seen;
	bool ran_out; /* the library has made up an end marker */
	int profile_piece_count;
	Segment profile_pieces[UINT8_MAX + 1];
} JpegReader;

static void
raise_error(j_common_ptr common)
{
	JpegReader *reader = (JpegReader *) common;
	int parameter = reader->errors.msg_parm.i[0];
	char message[JMSG_LENGTH_MAX];

	decoder_check_size(reader->decoder, reader->jpeg.image_width, reader->jpeg.image_height);
	if (reader->ran_out && reader->errors.msg_code != JERR_OUT_OF_MEMORY)
		decoder_truncated(reader->decoder);
	switch (reader->errors.msg_code)
	{
		case JERR_OUT_OF_MEMORY:
			decoder_out_of_memory(reader->decoder);
		case JERR_BAD_PRECISION:
			decoder_unsupported(reader->decoder, psprintf("%d-bit JPEG", parameter));
		case JERR_SOF_UNSUPPORTED:
			decoder_unsupported(reader->decoder, parameter == MARKER_LOSSLESS ||
														 parameter == MARKER_LOSSLESS_ARITHMETIC
													 ? "lossless JPEG"
													 : "hierarchical JPEG");
		case JERR_CONVERSION_NOTIMPL:
			decoder_unsupported(reader->decoder,
								psprintf("%d-channel JPEG", reader->jpeg.num_components));
		case JERR_FRACT_SAMPLE_NOTIMPL:
			decoder_unsupported(reader->decoder, "fractionally subsampled JPEG");
		default:
			reader->errors.format_message(common, message);
			decoder_invalid(reader->decoder, message);
	}
}

/*
 * The library makes up pixels for data that it lacks, with a warning.  Those are
 * errors here.  A file may lack its end marker, but then its data must end just
 * where its pixels do.  Bytes to spare, such as the zeros of an unfinished
 * download, may have been taken for pixels.
 */
static void
judge_warning(j_common_ptr common, int level)
{
	JpegReader *reader = (JpegReader *) common;

	CHECK_FOR_INTERRUPTS();
	if (level >= 0)
		return;
	if (reader->ran_out)
		raise_error(common);
	switch (common->err->msg_code)
	{
		case JWRN_JPEG_EOF:
			reader->ran_out = true;
			break;
		case JWRN_ADOBE_XFORM:
		case JWRN_BOGUS_PROGRESSION:
		case JWRN_EXTRANEOUS_DATA:
		case JWRN_JFIF_MAJOR:
		case JWRN_NOT_SEQUENTIAL:
			break;
		default:
			raise_error(common);
	}
}

static void
watch_progress(j_common_ptr common)
{
	JpegReader *reader = (JpegReader *) common;

	CHECK_FOR_INTERRUPTS();
	if (reader->jpeg.input_scan_number > MAX_SCANS)
		decoder_refuse(reader->decoder, ERRCODE_PROGRAM_LIMIT_EXCEEDED,
					   errmsg("JPEG picture has more than %d scans", MAX_SCANS));
}

/* Read a segment in place: jpeg_save_markers() would copy every one of them. */
static Segment
take_segment(JpegReader *reader)
{
	struct jpeg_source_mgr *source = reader->jpeg.src;
	const uint8 *start = source->next_input_byte;
	Size size = source->bytes_in_buffer < 2 ? 2 : Max(2, start[0] << 8 | start[1]);

	CHECK_FOR_INTERRUPTS();
	if (size > source->bytes_in_buffer)
		decoder_truncated(reader->decoder);
	source->next_input_byte += size;
	source->bytes_in_buffer -= size;
	return (Segment){start + 2, size - 2};
}

static boolean
read_exif_segment(j_decompress_ptr jpeg)
{
	JpegReader *reader = (JpegReader *) jpeg;
	Segment segment = take_segment(reader);

	if (!reader->exif_seen && exif_has_prefix(segment.data, segment.size))
	{
		reader->decoder->info.orientation = exif_orientation(segment.data, segment.size);
		reader->exif_seen = true;
	}
	return TRUE;
}

static boolean
read_profile_segment(j_decompress_ptr jpeg)
{
	JpegReader *reader = (JpegReader *) jpeg;
	Segment segment = take_segment(reader);

	if (segment.size >= PROFILE_HEADER_SIZE &&
		memcmp(segment.data, PROFILE_PREFIX, sizeof(PROFILE_PREFIX)) == 0)
	{
		reader->profile_piece_count = segment.data[PROFILE_HEADER_SIZE - 1];
		reader->profile_pieces[segment.data[PROFILE_HEADER_SIZE - 2]] =
			(Segment){segment.data + PROFILE_HEADER_SIZE, segment.size - PROFILE_HEADER_SIZE};
	}
	return TRUE;
}

/* A profile that lacks a piece is ignored. */
static void
use_profile(JpegReader *reader)
{
	StringInfoData profile;

	initStringInfo(&profile);
	for (int i = 1; i <= reader->profile_piece_count; i++)
	{
		const Segment *piece = &reader->profile_pieces[i];

		if (piece->data == NULL)
			return;
		appendBinaryStringInfo(&profile, (const char *) piece->data, (int) piece->size);
	}
	decoder_use_profile(reader->decoder, (const uint8 *) profile.data, profile.len);
}

/* The offset of the next marker that is not part of a scan's data, or else the size. */
static Size
find_marker(const uint8 *data, Size size, Size start)
{
	for (const uint8 *lead; start + 1 < size; start++)
	{
		CHECK_FOR_INTERRUPTS();
		lead = memchr(data + start, 0xff, size - 1 - start);
		if (lead == NULL)
			break;
		start = lead - data;
		if (lead[1] > MARKER_TEMPORARY && lead[1] != 0xff && (lead[1] & ~7) != JPEG_RST0)
			return start;
	}
	return size;
}

/* Whether a marker starts a segment that may stand between scans: a table, a scan or a note. */
static bool
may_follow_scan(uint8 marker)
{
	return marker == 0xc4 || marker == 0xcc || (marker >= 0xda && marker <= 0xdd) ||
		   (marker & ~15) == JPEG_APP0 || marker == JPEG_COM;
}

/*
 * In a file without an end marker, the library would take a trailer for pixel data.
 * Walk the markers, and if none ends the picture, cut the input off at the trailer.
 */
static void
hide_trailer(struct jpeg_source_mgr *source)
{
	const uint8 *data = source->next_input_byte;
	Size size = source->bytes_in_buffer;
	Size trailer = size;

	if (size < 2 || (data[size - 2] == 0xff && data[size - 1] == JPEG_EOI))
		return;
	for (Size start = 0; start < size;)
	{
		Size marker = find_marker(data, size, start);

		if (marker < size && data[marker + 1] == JPEG_EOI)
			return;
		for (; start < marker && trailer == size; start += SEARCH_STEP)
		{
			Size end = Min(start + SEARCH_STEP, marker);
			Size found = trailer_find(data, size, start, end);

			CHECK_FOR_INTERRUPTS();
			if (found < end)
				trailer = found;
		}
		if (size - marker < 4 || !may_follow_scan(data[marker + 1]))
			break;
		start = marker + 2 + Max(2, data[marker + 2] << 8 | data[marker + 3]);
	}
	source->bytes_in_buffer = trailer;
}

/*
 * Whether the scans that were read hold every bit of every component.  An
 * arithmetic scan may leave out its final zeros, so its end cannot be told.
 */
static bool
has_all_scans(j_decompress_ptr jpeg)
{
	for (int c = 0; c < jpeg->num_components; c++)
	{
		/* A component gets its table at its first scan. */
		if (jpeg->comp_info[c].quant_table == NULL)
			return false;
		for (int i = 0; jpeg->progressive_mode && i < DCTSIZE2; i++)
			if (jpeg->coef_bits[c][i] != 0)
				return false;
	}
	return !jpeg->arith_code;
}

static void
read_picture(JpegReader *reader)
{
	j_decompress_ptr jpeg = &reader->jpeg;
	Decoder *decoder = reader->decoder;
	JSAMPARRAY rows;

	jpeg_create_decompress(jpeg);
	jpeg->progress = &reader->progress;
	jpeg_mem_src(jpeg, decoder->data, decoder->size);
	jpeg_set_marker_processor(jpeg, MARKER_EXIF, read_exif_segment);
	jpeg_set_marker_processor(jpeg, MARKER_PROFILE, read_profile_segment);
	jpeg_read_header(jpeg, TRUE);
	if (reader->ran_out)
		raise_error((j_common_ptr) jpeg);
	hide_trailer(jpeg->src);
	decoder_begin(decoder, jpeg->image_width, jpeg->image_height);

	/* Like browsers, take inks to be stored inverted, as Adobe's programs write them. */
	if (jpeg->out_color_space == JCS_CMYK)
		decoder->model = PIXELS_CMYK;
	else
		jpeg->out_color_space = JCS_EXT_RGBX;
	if (decoder->options.srgb && reader->profile_piece_count > 0)
		use_profile(reader);
	jpeg_start_decompress(jpeg);

	/* The library's own rows have the alignment and padding that its SIMD code likes. */
	rows = jpeg->mem->alloc_sarray((j_common_ptr) jpeg, JPOOL_IMAGE,
								   jpeg->output_width * sizeof(Pixel), jpeg->rec_outbuf_height);
	while (jpeg->output_scanline < jpeg->output_height)
	{
		int y = (int) jpeg->output_scanline;
		int count = (int) jpeg_read_scanlines(jpeg, rows, jpeg->rec_outbuf_height);

		for (int i = 0; i < count; i++)
			decoder_emit_row(decoder, (Pixel *) rows[i], y + i);
	}
	if (reader->ran_out && !has_all_scans(jpeg))
		decoder_truncated(decoder);
	jpeg_finish_decompress(jpeg);
}

void
decode_jpeg(Decoder *decoder)
{
	JpegReader *reader = palloc0(sizeof(JpegReader));

	reader->decoder = decoder;
	reader->jpeg.err = jpeg_std_error(&reader->errors);
	reader->errors.error_exit = raise_error;
	reader->errors.emit_message = judge_warning;
	reader->progress.progress_monitor = watch_progress;

	PG_TRY();
	{
		read_picture(reader);
	}
	PG_FINALLY();
	{
		jpeg_destroy_decompress(&reader->jpeg);
	}
	PG_END_TRY();
}

#else

void
decode_jpeg(Decoder *decoder)
{
	decoder_missing(decoder, "libjpeg-turbo", "libjpeg-dev");
}

#endif /* IMAGE_HAVE_JPEG */
