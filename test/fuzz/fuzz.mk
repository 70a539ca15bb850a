# Builds mmidx with libFuzzer in it, from the top of the tree:
#
#   make -f Makefile -f test/fuzz/fuzz.mk build/fuzz/mmidx.so
#
# Only the code that a parser reaches is compiled again, with coverage and sanitizers.

include test/guard/guard.mk

FUZZ_CC ?= clang
FUZZED = $(call find_files,src/types/*/*_io.c src/types/image/*.c src/base/text_input.c \
	src/types/bitsignature/bitsignature.c src/types/bitsignature/superimpose.c src/types/hbivec/hbivec.c \
	src/types/hbivec/hbivec_jsonb.c \
	src/types/rgbavg/rgbavg.c src/types/colorhist/colorhist.c src/types/colorhist/colorhist_image.c \
	src/types/colorhist/extraction.c src/types/colorhist/image_features.c \
	src/types/colorhist/counter.c src/types/colorhist/histogram.c src/types/string2d/string2d.c \
	src/types/string2d/layout.c src/types/string2d/layout_text.c)
FUZZ_OBJS = $(patsubst %.c,build/fuzz/%.o,$(FUZZED) test/fuzz/driver.c test/guard/guard.c)
FUZZ_CFLAGS = -O1 -gline-tables-only -fPIC -fno-strict-aliasing -fno-omit-frame-pointer \
	-fsanitize=address,undefined -fno-sanitize-recover=all -Wno-ignored-attributes
clang_runtime = $(shell $(FUZZ_CC) -print-file-name=libclang_rt.$(1)-$(shell uname -m).$(2))

# -Bsymbolic: the sanitizer's library has empty stand-ins for libFuzzer's coverage hooks.
build/fuzz/mmidx.so: $(FUZZ_OBJS) $(filter-out $(FUZZED:.c=.o),$(OBJS))
	$(FUZZ_CC) -shared -fsanitize=address,undefined -shared-libasan -Wl,-Bsymbolic -o $@ $^ \
		$(call clang_runtime,fuzzer_no_main,a) -lstdc++ $(LDFLAGS) $(SHLIB_LINK) \
		-Wl,--wrap=helper_request,--wrap=helper_receive
	ln -sf $(call clang_runtime,asan,so) build/fuzz/asan.so
	$(FUZZ_CC) -shared -fPIC -Wl,-z,initfirst -o build/fuzz/start_asan.so test/fuzz/start_asan.c

# The helper has the sanitizers, but its process gives libFuzzer no coverage.
build/fuzz/mmidx_image_helper: $(IMAGE_HELPER_SOURCES) $(wildcard src/types/image/*.h src/types/image/*/*.h) \
		build/flags
	$(FUZZ_CC) $(FUZZ_CFLAGS) $(CPPFLAGS) -DHELPER_SANITIZED -shared-libasan \
		-o $@ $(IMAGE_HELPER_SOURCES) $(LDFLAGS) $(IMAGE_HELPER_LIBS) -Wl,-rpath,$(dir $(call clang_runtime,asan,so))

build/fuzz/%.o: %.c test/fuzz/fuzz.mk build/flags
	@mkdir -p $(@D)
	$(FUZZ_CC) $(FUZZ_CFLAGS) -fsanitize=fuzzer-no-link $(CPPFLAGS) -U_FORTIFY_SOURCE -MMD -MP -c -o $@ $<

-include $(FUZZ_OBJS:.o=.d)
