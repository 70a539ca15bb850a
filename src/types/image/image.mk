# A picture format is built in if a program that calls its library links.
# "make IMAGE_FORMATS='JPEG PNG'" chooses by hand, and then a missing library is an error.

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

image_probe = $(shell echo 'int main(void) { return $($(1)_PROBE); }' | \
	$(CC) $(CPPFLAGS) $($(1)_CPPFLAGS) -include stdio.h -include $($(1)_HEADER) -x c - \
	-o /dev/null $(LDFLAGS) $($(1)_LIBS) >/dev/null 2>&1 && echo $(1))

ifeq ($(origin IMAGE_FORMATS),undefined)
IMAGE_FORMATS := $(strip $(foreach f,JPEG PNG WEBP GIF,$(call image_probe,$f)))
endif

# As system headers, so that their warnings are not ours.
IMAGE_CPPFLAGS := $(foreach f,$(IMAGE_FORMATS),-DIMAGE_HAVE_$f \
	$(patsubst -I%,-isystem %,$($f_CPPFLAGS)))
IMAGE_LIBS := $(foreach f,$(IMAGE_FORMATS),$($f_LIBS))
PG_CPPFLAGS += $(IMAGE_CPPFLAGS)
SHLIB_LINK += $(IMAGE_LIBS)
