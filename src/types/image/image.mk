# A picture format is built in if a program that calls its library links.
# "make IMAGE_FORMATS='JPEG PNG'" chooses by hand, and then a missing library is an error.
# LCMS stands for colour profiles.

IMAGE_IN_BACKEND = JPEG PNG WEBP GIF
IMAGE_IN_HELPER = WEBP HEIF JXL TIFF LCMS

PKG_CONFIG ?= pkg-config
image_flags = $(shell $(PKG_CONFIG) $(1) 2>/dev/null || echo $(2))

JPEG_CPPFLAGS ?= $(call image_flags,--cflags libjpeg)
JPEG_LIBS ?= $(call image_flags,--libs libjpeg,-ljpeg)
JPEG_HEADER = jpeglib.h
JPEG_PROBE = jpeg_std_error(0)->msg_code + JCS_EXT_RGBX

PNG_CPPFLAGS ?= $(call image_flags,--cflags libpng)
PNG_LIBS ?= $(call image_flags,--libs libpng,-lpng)
PNG_HEADER = png.h
PNG_PROBE = png_get_eXIf_1(0, 0, 0, 0)

WEBP_CPPFLAGS ?= $(call image_flags,--cflags libwebpdemux libwebp)
WEBP_LIBS ?= $(call image_flags,--libs libwebpdemux libwebp,-lwebpdemux -lwebp)
WEBP_HEADER = webp/demux.h
WEBP_PROBE = WebPGetDemuxVersion() + WebPGetDecoderVersion()

GIF_LIBS ?= -lgif
GIF_HEADER = gif_lib.h
GIF_PROBE = DGifCloseFile(0, 0)

HEIF_CPPFLAGS ?= $(call image_flags,--cflags-only-I libheif)
HEIF_LIBS ?= $(call image_flags,--libs libheif,-lheif)
HEIF_HEADER = libheif/heif.h
HEIF_PROBE = heif_init(0).code + heif_error_Plugin_loading_error

JXL_CPPFLAGS ?= $(call image_flags,--cflags-only-I libjxl)
JXL_LIBS ?= $(call image_flags,--libs libjxl,-ljxl)
JXL_HEADER = jxl/decode.h
JXL_PROBE = JxlDecoderSetUnpremultiplyAlpha(0, 0)

TIFF_CPPFLAGS ?= $(call image_flags,--cflags-only-I libtiff-4)
TIFF_LIBS ?= $(call image_flags,--libs libtiff-4,-ltiff)
TIFF_HEADER = tiffio.h
TIFF_PROBE = TIFFIsCODECConfigured(0)

LCMS_CPPFLAGS ?= $(call image_flags,--cflags-only-I lcms2)
LCMS_LIBS ?= $(call image_flags,--libs lcms2,-llcms2)
LCMS_HEADER = lcms2.h
LCMS_PROBE = cmsGetEncodedCMMversion()

image_probe = $(shell echo 'int main(void) { return $($(1)_PROBE); }' | \
	$(CC) $(CPPFLAGS) $($(1)_CPPFLAGS) -include stdio.h -include $($(1)_HEADER) -x c - \
	-o /dev/null $(LDFLAGS) $($(1)_LIBS) >/dev/null 2>&1 && echo $(1))

ifeq ($(origin IMAGE_FORMATS),undefined)
IMAGE_FORMATS := $(strip $(foreach f,$(sort $(IMAGE_IN_BACKEND) $(IMAGE_IN_HELPER)),$(call image_probe,$f)))
endif

# As system headers, so that their warnings are not ours.
IMAGE_CPPFLAGS := $(foreach f,$(IMAGE_FORMATS),-DIMAGE_HAVE_$f \
	$(patsubst -I%,-isystem %,$($f_CPPFLAGS)))
image_libs = $(foreach f,$(filter $(1),$(IMAGE_FORMATS)),$($f_LIBS))
IMAGE_HELPER_LIBS := $(call image_libs,$(IMAGE_IN_HELPER)) -lm
IMAGE_LIBS := $(call image_libs,$(IMAGE_IN_BACKEND))
PG_CPPFLAGS += $(IMAGE_CPPFLAGS)
SHLIB_LINK += $(IMAGE_LIBS)

# The helper program is installed beside the library, which looks for it there.
IMAGE_HELPER = build/mmidx_image_helper
IMAGE_HELPER_SOURCES := $(call find_files,src/types/image/helper/*.c)
IMAGE_HELPER_OBJS = $(IMAGE_HELPER_SOURCES:%.c=build/helper/%.o)

all: $(IMAGE_HELPER)
install: install-image-helper
uninstall: uninstall-image-helper
.PHONY: install-image-helper uninstall-image-helper

$(IMAGE_HELPER): $(IMAGE_HELPER_OBJS)
	$(CC) $(CFLAGS) $^ $(LDFLAGS) $(LDFLAGS_EX) $(IMAGE_HELPER_LIBS) -o $@

build/helper/%.o: %.c $(or $(OBJECT_DIR),build/)flags
	@mkdir -p $(@D)
	$(COMPILE.c) -MMD -MP -o $@ $<
-include $(IMAGE_HELPER_OBJS:.o=.d)

install-image-helper: $(IMAGE_HELPER)
	$(MKDIR_P) '$(DESTDIR)$(pkglibdir)'
	$(INSTALL_PROGRAM) $< '$(DESTDIR)$(pkglibdir)'

uninstall-image-helper:
	rm -f '$(DESTDIR)$(pkglibdir)/$(notdir $(IMAGE_HELPER))'
