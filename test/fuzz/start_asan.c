/*-------------------------------------------------------------------------
 *
 * start_asan.c
 *	  Starts a preloaded AddressSanitizer before any other library runs.
 *
 * Link with -z initfirst.  Otherwise it starts at the first malloc(), which a
 * library of PostgreSQL's makes while gettext is locked, and postgres hangs.
 *
 *-------------------------------------------------------------------------
 */
extern void asan_init(void) __asm__("__asan_init");

__attribute__((constructor)) static void
start_asan(void)
{
	asan_init();
}
