/*-------------------------------------------------------------------------
 *
 * guard.c
 *	  Makes the end of each of mmidx's allocations visible to a memory checker.
 *
 * A packaged PostgreSQL cuts small chunks out of large blocks, and an overrun
 * within a block goes unseen.  The linker sends mmidx's calls here (guard.mk).
 * Each request is padded until it gets a malloc() of its own, and the padding
 * is marked as out of bounds.  Use after free and reads of unset bytes then
 * show too.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/memutils.h"

#define PADDING (ALLOCSET_SEPARATE_THRESHOLD + 1)

#ifdef GUARD_FOR_VALGRIND

#include <valgrind/memcheck.h>

static void
forbid(const char *start, Size size)
{
	VALGRIND_MAKE_MEM_NOACCESS(start, size);
}

/* Valgrind's realloc() carries the old padding's marks along. */
static void
reopen(const char *start, Size size)
{
	Size first;

	VALGRIND_DISABLE_ERROR_REPORTING;
	first = VALGRIND_CHECK_MEM_IS_ADDRESSABLE(start, size);
	VALGRIND_ENABLE_ERROR_REPORTING;
	if (first != 0)
		VALGRIND_MAKE_MEM_UNDEFINED(first, (Size) start + size - first);
}

#else

#include <sanitizer/asan_interface.h>

static void
forbid(const char *start, Size size)
{
	__asan_poison_memory_region(start, size);
}

static void
reopen(const char *start, Size size)
{
	__asan_unpoison_memory_region(start, size);
}

#endif /* GUARD_FOR_VALGRIND */

/* Other kinds of context keep their blocks, and would hand out the marked bytes again. */
static bool
can_guard(MemoryContext context, Size size)
{
	return IsA(context, AllocSetContext) && size <= MaxAllocSize - PADDING;
}

/* NOLINTNEXTLINE(bugprone-reserved-identifier): the linker dictates this name */
extern __typeof__(MemoryContextAllocExtended) __real_MemoryContextAllocExtended;

static void *
allocate(MemoryContext context, Size size, int flags)
{
	char *chunk;

	if (!can_guard(context, size))
		return __real_MemoryContextAllocExtended(context, size, flags);
	chunk = __real_MemoryContextAllocExtended(context, size + PADDING, flags & ~MCXT_ALLOC_ZERO);
	if (chunk == NULL)
		return NULL;
	if (flags & MCXT_ALLOC_ZERO)
		memset(chunk, 0, size);
	forbid(chunk + size, PADDING);
	return chunk;
}

static void *
reallocate(void *(*resize)(void *, Size), void *pointer, Size size)
{
	Size padding = can_guard(GetMemoryChunkContext(pointer), size) ? PADDING : 0;
	char *chunk = resize(pointer, size + padding);

	reopen(chunk, size);
	forbid(chunk + size, padding);
	return chunk;
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker dictates these names */
#define WRAP(name, parameters, result) \
	extern void *__real_##name parameters; \
	extern void *__wrap_##name parameters; \
	void *__wrap_##name parameters \
	{ \
		return result; \
	}

/* clang-format off */
WRAP(palloc, (Size size), allocate(CurrentMemoryContext, size, 0))
WRAP(palloc0, (Size size), allocate(CurrentMemoryContext, size, MCXT_ALLOC_ZERO))
WRAP(palloc_extended, (Size size, int flags), allocate(CurrentMemoryContext, size, flags))
WRAP(MemoryContextAllocExtended, (MemoryContext in, Size size, int flags), allocate(in, size, flags))
WRAP(MemoryContextAlloc, (MemoryContext in, Size size), allocate(in, size, 0))
WRAP(MemoryContextAllocZero, (MemoryContext in, Size size), allocate(in, size, MCXT_ALLOC_ZERO))
WRAP(MemoryContextAllocHuge, (MemoryContext in, Size size), allocate(in, size, MCXT_ALLOC_HUGE))
WRAP(repalloc, (void *old, Size size), reallocate(__real_repalloc, old, size))
WRAP(repalloc_huge, (void *old, Size size), reallocate(__real_repalloc_huge, old, size))
/* clang-format on */
/* NOLINTEND(bugprone-reserved-identifier) */
