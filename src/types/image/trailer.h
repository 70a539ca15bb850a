/*-------------------------------------------------------------------------
 *
 * trailer.h
 *	  What phones append to a picture file.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_TRAILER_H
#define MMIDX_TRAILER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

extern bool trailer_starts(const uint8_t *data, size_t size);
extern size_t trailer_find(const uint8_t *data, size_t size, size_t start, size_t end);

#endif /* MMIDX_TRAILER_H */
