/*-------------------------------------------------------------------------
 *
 * helper_process.h
 *	  A backend's helper process: starting it, talking to it, and ending it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HELPER_PROCESS_H
#define MMIDX_HELPER_PROCESS_H

#include "types/image/decoder.h"
#include "types/image/protocol.h"

extern void helper_define_settings(void);

extern bool helper_is_available(void);
extern void helper_request(Decoder *decoder, Request request, const void *data, Size size);
extern void helper_receive(Decoder *decoder, void *data, Size size);
extern void helper_request_done(void);
extern void helper_abandon_request(void);
extern _Noreturn void helper_out_of_memory(Decoder *decoder);

#endif /* MMIDX_HELPER_PROCESS_H */
