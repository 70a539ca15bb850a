/*-------------------------------------------------------------------------
 *
 * remote.h
 *	  Decoding and colour conversion that the helper program does for a backend.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_REMOTE_H
#define MMIDX_REMOTE_H

#include "types/image/decoder.h"
#include "types/image/protocol.h"

/* A picture whose rows the helper is sending. */
typedef struct RemotePicture
{
	Decoder *decoder;
	int width;
	int height;
	PixelModel model;
	int orientation;

	int rows_to_come;
	Pixel *batch;
	Pixel *next_row;
	Pixel *batch_end;
} RemotePicture;

extern void remote_begin(RemotePicture *picture, Decoder *decoder, HelperFormat format,
						 ProfileUse profile_use, const uint8 *data, Size size);
extern Pixel *remote_next_row(RemotePicture *picture);
extern void remote_end(RemotePicture *picture);

extern bool remote_load_profile(Decoder *decoder, const uint8 *profile, Size size);
extern void remote_convert(Decoder *decoder, Pixel *pixels, int count);

extern _Noreturn void remote_bad_reply(Decoder *decoder);

#endif /* MMIDX_REMOTE_H */
