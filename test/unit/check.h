/*-------------------------------------------------------------------------
 *
 * check.h
 *	  Checks and seeded random numbers for unit tests, which report in TAP.
 *
 * A test program names the sources that it needs in a comment line that
 * starts with "Links:", and any libraries in one that starts with "Libraries:".
 * Its main() runs each test function and returns check_done().
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CHECK_H
#define MMIDX_CHECK_H

#include <stdbool.h>
#include <stdint.h>

/* A failed check fails the running test, which carries on.  Both yield the condition. */
#define CHECK(condition) CHECK_MSG(condition, "%s", #condition)
#define CHECK_MSG(condition, ...) \
	((condition) ? true : (check_fail(__FILE__, __LINE__, __VA_ARGS__), false))

#define RUN(test) check_run(#test, test)

/* Runs the test once for each instruction set, with simd_level set to it. */
#define RUN_SIMD(test) check_run_simd(#test, test)

extern void check_fail(const char *file, int line, const char *format, ...)
	__attribute__((format(printf, 3, 4)));
extern void check_skip(const char *reason);
extern void check_run(const char *name, void (*test)(void));
extern void check_run_simd(const char *name, void (*test)(void));
extern int check_done(void);

/* Every test starts from the same seed: MMIDX_SEED in the environment, or 1. */
extern uint64_t random_u64(void);
extern uint32_t random_below(uint32_t limit);
extern double random_between(double low, double high);
extern double random_normal(void);

#endif /* MMIDX_CHECK_H */
