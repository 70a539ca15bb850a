# Links mmidx with guard.c.  scripts/check-memory adds this folder to a copy of src/.

GUARDED = palloc palloc0 MemoryContextAlloc MemoryContextAllocZero MemoryContextAllocHuge \
	repalloc repalloc_huge
SHLIB_LINK += $(GUARDED:%=-Wl,--wrap=%)
PG_CFLAGS += $(MMIDX_CHECKER_CFLAGS)
