# Links mmidx with guard.c and guard_wal.c.  scripts/check-memory adds this folder to a copy of src/.

GUARDED = palloc palloc0 MemoryContextAlloc MemoryContextAllocZero MemoryContextAllocHuge \
	palloc_extended MemoryContextAllocExtended repalloc repalloc_huge
ifneq ($(findstring GUARD_FOR_VALGRIND,$(MMIDX_CHECKER_CFLAGS)),)
GUARDED += GenericXLogStart GenericXLogRegisterBuffer GenericXLogFinish log_newpage_range
endif
SHLIB_LINK += $(GUARDED:%=-Wl,--wrap=%)
PG_CFLAGS += $(MMIDX_CHECKER_CFLAGS)
