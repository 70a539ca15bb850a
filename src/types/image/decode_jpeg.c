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

#include "miscadmin.h"

#include "types/image/decoder.h"
#include "types/image/exif.h"

#ifdef IMAGE_HAVE_JPEG

#include <jpeglib.h>
#include <jerror.h>

/* Encoders write about ten.  Each scan visits every block, however few bytes it has. */
#define MAX_SCANS 500

#define MARKER_EXIF (JPEG_APP0 + 1)
#define MARKER_LOSSLESS 0xc3
#define MARKER_LOSSLESS_ARITHMETIC 0xcb

typedef struct JpegReader
{
	struct jpeg_decompress_struct jpeg; /* first, since the callbacks get its address */
	struct jpeg_error_mgr errors;
	struct jpeg_progress_mgr progress;
	Decoder *decoder;
	bool exif_seen;
} JpegReader;

static void
raise_error(j_common_ptr common)
{
	JpegReader *reader = (JpegReader *) common;
	int parameter = reader->errors.msg_parm.i[0];
	char message[JMSG_LENGTH_MAX];

	decoder_check_size(reader->decoder, reader->jpeg.image_width, reader->jpeg.image_height);
	switch (reader->errors.msg_code)
	{
		case JWRN_JPEG_EOF:
			decoder_truncated(reader->decoder);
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

/* The library makes up pixels for data that it lacks, with a warning.  Those are errors here. */
static void
judge_warning(j_common_ptr common, int level)
{
	CHECK_FOR_INTERRUPTS();
	if (level >= 0)
		return;
	switch (common->err->msg_code)
	{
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
static boolean
read_exif_segment(j_decompress_ptr jpeg)
{
	JpegReader *reader = (JpegReader *) jpeg;
	const uint8 *segment = jpeg->src->next_input_byte;
	Size size = jpeg->src->bytes_in_buffer < 2 ? 2 : Max(2, segment[0] << 8 | segment[1]);

	CHECK_FOR_INTERRUPTS();
	if (size > jpeg->src->bytes_in_buffer)
		decoder_truncated(reader->decoder);
	if (!reader->exif_seen && exif_has_prefix(segment + 2, size - 2))
	{
		reader->decoder->info.orientation = exif_orientation(segment + 2, size - 2);
		reader->exif_seen = true;
	}
	jpeg->src->next_input_byte += size;
	jpeg->src->bytes_in_buffer -= size;
	return TRUE;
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
	jpeg_read_header(jpeg, TRUE);
	decoder_begin(decoder, jpeg->image_width, jpeg->image_height);

	/* Like browsers, take inks to be stored inverted, as Adobe's programs write them. */
	if (jpeg->out_color_space == JCS_CMYK)
		decoder->model = PIXELS_CMYK;
	else
		jpeg->out_color_space = JCS_EXT_RGBX;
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
