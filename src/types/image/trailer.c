/*-------------------------------------------------------------------------
 *
 * trailer.c
 *	  What phones append to a picture file.  Plain C.
 *
 * Some phones leave out a picture's end marker before they append a video.  Almost
 * any bytes decode as JPEG data, so a picture that lacks pixels can be told from a
 * whole one only if the start of the trailer is recognised.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "types/image/trailer.h"

/* Both kinds of trailer have a header of this size, with a zero in its first two bytes. */
#define HEADER_SIZE 8
#define SHORTEST_NAME 8

/* An MP4 or QuickTime file starts with the length of a short box, then its type. */
static bool
is_video(const uint8_t *data)
{
	return data[2] == 0 && memcmp(data + 4, "ftyp", 4) == 0;
}

/* Samsung's blocks have a type, the length of a name, and a name such as MotionPhoto_Data. */
static bool
is_named_block(const uint8_t *data, size_t size)
{
	size_t length = data[4];

	if (length < SHORTEST_NAME || length > size - HEADER_SIZE || memcmp(data + 5, "\0\0\0", 3) != 0)
		return false;
	for (const uint8_t *c = data + HEADER_SIZE; c < data + HEADER_SIZE + length; c++)
		if (*c != '_' && !(*c >= '0' && *c <= '9') && !((*c | 0x20) >= 'a' && (*c | 0x20) <= 'z'))
			return false;
	return true;
}

bool
trailer_starts(const uint8_t *data, size_t size)
{
	return size >= HEADER_SIZE && data[0] == 0 && data[1] == 0 &&
		   (is_video(data) || is_named_block(data, size));
}

/* The first offset from "start" to before "end" at which a trailer starts, or else "end". */
size_t
trailer_find(const uint8_t *data, size_t size, size_t start, size_t end)
{
	for (const uint8_t *zero; (zero = memchr(data + start, 0, end - start)) != NULL; start++)
	{
		start = zero - data;
		if (trailer_starts(zero, size - start))
			return start;
	}
	return end;
}
