# Builds unit tests, from the top of the tree:
#
#   make -f test/unit/unit.mk VARIANT=native build/unit/native/NAME_test
#
# The variant "neon" is cross-compiled, and "avx512" gets its intrinsics from SIMDe.

VARIANT = native
OUT = build/unit/$(VARIANT)

UNIT_CFLAGS = -std=gnu11 -O2 -g -Wall -ffp-contract=off -fno-math-errno -fno-strict-aliasing \
	-fwrapv -D_GNU_SOURCE -Isrc -Itest/unit $(COPT)

ifeq ($(VARIANT),neon)
override CC = aarch64-linux-gnu-gcc
UNIT_CFLAGS += -static -DCHECK_ONLY_LEVEL=SIMD_NEON
else ifeq ($(VARIANT),avx512)
UNIT_CFLAGS += -DCHECK_ONLY_LEVEL=SIMD_AVX512 -DSIMD_EMULATE_AVX512
$(OUT)/%_avx512.o: UNIT_CFLAGS += -O1 -g0 -Itest/unit/emulated -Wno-psabi
endif

# The words after "$(2):" in the comments of test $(1).
declared = $(shell sed -n 's|\*/||; s|^[ /*	]*$(2):||p' test/unit/$(1)_test.c)
objects = $(patsubst %.c,$(OUT)/%.o,$(sort test/unit/$(1)_test.c test/unit/check.c \
	src/base/simd/simd.c $(wildcard $(call declared,$(1),Links))))

.SECONDARY:
.SECONDEXPANSION:
$(OUT)/%_test: $$(call objects,$$*)
	$(CC) $(UNIT_CFLAGS) -o $@ $^ $(call declared,$*,Libraries) -lm

$(OUT)/%.o: %.c test/unit/unit.mk
	@mkdir -p $(@D)
	$(CC) $(UNIT_CFLAGS) -MMD -MP -c -o $@ $<

-include $(wildcard $(OUT)/*/*/*.d $(OUT)/*/*/*/*.d)
