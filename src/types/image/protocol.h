/*-------------------------------------------------------------------------
 *
 * protocol.h
 *	  What a backend and the helper program say to each other.  Plain C.
 *
 * They talk over a socket, in native byte order.  The helper greets, and then
 * answers one request at a time.  "size" bytes follow each header.
 *
 *   Request    Its bytes       Replies
 *   DECODE     a file          PICTURE, ROWS until all are sent from the top, DONE
 *   PROFILE    an ICC profile  DONE, or NO_CHANGE if it is sRGB or of no use
 *   CONVERT    pixels          ROWS with those pixels, converted by that profile
 *
 * A refusal may take the place of any reply, and ends the request.  The helper runs
 * libraries on untrusted files, so the backend checks all that it says.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PROTOCOL_H
#define MMIDX_PROTOCOL_H

#include "types/image/pixel.h"

#define HELPER_NAME "mmidx_image_helper"

/* A backend can outlive an upgrade, so raise this with any change to this file. */
#define HELPER_VERSION 1

/* The helper's end of the socket */
#define HELPER_SOCKET 0

/* The helper's exit status when a library aborts for want of memory */
#define HELPER_EXIT_NO_MEMORY 12

/* Rows travel in batches of up to this many pixels, or singly if they are longer. */
#define HELPER_BATCH_PIXELS 32768
#define HELPER_BATCH_ROWS(width) ((width) < HELPER_BATCH_PIXELS ? HELPER_BATCH_PIXELS / (width) : 1)

#define HELPER_MAX_REASON 200

typedef enum RequestKind
{
	REQUEST_DECODE,
	REQUEST_PROFILE,
	REQUEST_CONVERT
} RequestKind;

typedef enum HelperFormat
{
	HELPER_HEIF,
	HELPER_JXL,
	HELPER_TIFF,
	HELPER_WEBP_FRAME
} HelperFormat;

typedef enum ProfileUse
{
	PROFILE_IGNORED,
	PROFILE_OF_FILE,
	PROFILE_GIVEN /* by the last PROFILE request */
} ProfileUse;

typedef struct Request
{
	uint32_t kind;
	uint32_t size;
	uint32_t format; /* for DECODE, as are the next two */
	uint32_t profile_use;
	uint32_t max_pixels;
	uint32_t model; /* for PROFILE */
} Request;

typedef enum ReplyKind
{
	REPLY_GREETING,
	REPLY_PICTURE,
	REPLY_ROWS,
	REPLY_DONE,
	REPLY_NO_CHANGE,

	/* Refusals */
	REPLY_TOO_LARGE, /* with the width and the height */
	REPLY_TRUNCATED,
	REPLY_INVALID,	   /* the bytes give the reason */
	REPLY_UNSUPPORTED, /* the bytes name the feature */
	REPLY_NO_MEMORY
} ReplyKind;

typedef struct Reply
{
	uint32_t kind;
	uint32_t size;
	uint32_t version;
	uint32_t width; /* for PICTURE, as is the rest */
	uint32_t height;
	uint32_t model;
	uint32_t orientation;
} Reply;

#endif /* MMIDX_PROTOCOL_H */
