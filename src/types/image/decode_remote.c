/*-------------------------------------------------------------------------
 *
 * decode_remote.c
 *	  HEIC, AVIF, JPEG XL and TIFF, through the helper program.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "types/image/remote.h"

/* A build with none of the three libraries has no caller for this. */
static __attribute__((unused)) void
decode_remotely(Decoder *decoder, HelperFormat format)
{
	RemotePicture picture;

	remote_begin(&picture, decoder, format,
				 decoder->options.srgb ? PROFILE_OF_FILE : PROFILE_IGNORED, decoder->data,
				 decoder->size);
	decoder->model = picture.model;
	decoder->info.orientation = picture.orientation;
	decoder_begin(decoder, picture.width, picture.height);
	for (int y = 0; y < picture.height; y++)
		decoder_emit_row(decoder, remote_next_row(&picture), y);
	remote_end(&picture);
}

void
decode_heif(Decoder *decoder)
{
#ifdef IMAGE_HAVE_HEIF
	decode_remotely(decoder, HELPER_HEIF);
#else
	decoder_missing(decoder, "libheif", "libheif-dev");
#endif
}

void
decode_jxl(Decoder *decoder)
{
#ifdef IMAGE_HAVE_JXL
	decode_remotely(decoder, HELPER_JXL);
#else
	decoder_missing(decoder, "libjxl", "libjxl-dev");
#endif
}

void
decode_tiff(Decoder *decoder)
{
#ifdef IMAGE_HAVE_TIFF
	decode_remotely(decoder, HELPER_TIFF);
#else
	decoder_missing(decoder, "libtiff", "libtiff-dev");
#endif
}
