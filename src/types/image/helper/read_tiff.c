/*-------------------------------------------------------------------------
 *
 * read_tiff.c
 *	  The first page of a TIFF, through libtiff.
 *
 * The picture is read in bands: a strip, or a row of tiles.  Grey, RGB and CMYK of
 * whole bytes are unpacked here, since the library's RGBA interface drops or
 * premultiplies their alpha, hides their inks from a profile, and refuses floats.
 * That interface reads the other kinds: palettes, fax, YCbCr and Lab.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "types/image/exif.h"
#include "types/image/helper/job.h"
#include "types/image/helper/profile.h"

#ifdef IMAGE_HAVE_TIFF

#include <tiffio.h>

/* The library's type for handlers does not say that they take a format. */
#pragma GCC diagnostic ignored "-Wmissing-format-attribute"

/* The RGBA interface writes messages of up to this size. */
#define MESSAGE_SIZE 1024
#define ORDINARY_TILE_PIXELS (1024 * 1024)
#define ALPHA 3
#define MIN(a, b) ((a) < (b) ? (a) : (b))

typedef struct TiffReader
{
	Job *job;
	TIFF *tiff;
	uint64_t position;
	bool ran_out;

	uint32_t width;
	uint32_t height;
	uint16_t photometric;
	uint16_t bits;
	uint16_t sample_format;
	uint16_t samples; /* of a pixel */
	int colors;		  /* how many of those are not extra; 0 if the RGBA interface reads the page */
	bool has_planes;

	/* A block is a strip or a tile. */
	uint32_t block_width;
	uint32_t block_height;
	uint8_t *block;
	tmsize_t block_size;
	Pixel *band;
} TiffReader;

/* The library's handlers are global, and its first complaint is the most telling. */
static char complaint[MESSAGE_SIZE];
static bool pixels_are_made_up;

static __attribute__((format(printf, 2, 0))) void
note_error(const char *module, const char *format, va_list arguments)
{
	if (complaint[0] == '\0')
		(void) vsnprintf(complaint, sizeof(complaint), format, arguments);
}

/* The JPEG and fax codecs fill in for data that they lack, with a warning. */
static __attribute__((format(printf, 2, 0))) void
note_warning(const char *module, const char *format, va_list arguments)
{
	char text[MESSAGE_SIZE];

	(void) vsnprintf(text, sizeof(text), format, arguments);
	if (strstr(text, "remature end") == NULL && strstr(text, "Premature EOF") == NULL)
		return;
	memcpy(complaint, text, sizeof(text));
	pixels_are_made_up = true;
}

static bool
refuse(const TiffReader *reader)
{
	if (reader->ran_out)
		return job_refuse(REPLY_TRUNCATED, NULL);
	return job_refuse(REPLY_INVALID, complaint[0] ? complaint : "its data is damaged");
}

static tmsize_t
read_bytes(thandle_t handle, void *target, tmsize_t count)
{
	TiffReader *reader = handle;
	const Job *job = reader->job;
	uint64_t start = MIN(reader->position, job->size);

	if ((uint64_t) count > job->size - start)
	{
		count = (tmsize_t) (job->size - start);
		reader->ran_out = true;
	}
	memcpy(target, job->data + start, count);
	reader->position += count;
	return count;
}

static tmsize_t
write_nothing(thandle_t handle, void *source, tmsize_t count)
{
	return -1;
}

static toff_t
seek(thandle_t handle, toff_t offset, int whence)
{
	TiffReader *reader = handle;

	if (whence != SEEK_SET)
		offset += whence == SEEK_END ? reader->job->size : reader->position;
	return reader->position = offset;
}

static int
close_nothing(thandle_t handle)
{
	return 0;
}

static toff_t
file_size(thandle_t handle)
{
	return ((TiffReader *) handle)->job->size;
}

static int
count_colors(const TiffReader *reader)
{
	bool is_integer =
		reader->sample_format == SAMPLEFORMAT_UINT && (reader->bits == 8 || reader->bits == 16);
	bool is_float = reader->sample_format == SAMPLEFORMAT_IEEEFP && reader->bits == 32;

	if (!is_integer && !is_float)
		return 0;
	switch (reader->photometric)
	{
		case PHOTOMETRIC_MINISWHITE:
		case PHOTOMETRIC_MINISBLACK:
			return 1;
		case PHOTOMETRIC_RGB:
			return reader->samples >= 3 ? 3 : 0;
		case PHOTOMETRIC_SEPARATED:
			return reader->samples >= 4 ? 4 : 0;
		default:
			return 0;
	}
}

static bool
choose_model(const TiffReader *reader)
{
	Job *job = reader->job;
	uint16_t extra_count = 0;
	uint16_t *extras = NULL;

	TIFFGetField(reader->tiff, TIFFTAG_EXTRASAMPLES, &extra_count, &extras);
	job->model = reader->colors == 4 ? PIXELS_CMYK : PIXELS_OPAQUE;
	if (extra_count == 0 || extras[0] == EXTRASAMPLE_UNSPECIFIED ||
		reader->samples <= reader->colors)
		return true;
	if (reader->colors != 1 && reader->colors != 3)
		return job_refuse(REPLY_UNSUPPORTED,
						  "alpha is read only with grey or RGB of 8 bits or more");
	job->model = PIXELS_ALPHA;
	job->premultiplied = extras[0] == EXTRASAMPLE_ASSOCALPHA;
	return true;
}

static bool
read_directory(TiffReader *reader)
{
	TIFF *tiff = reader->tiff;
	uint16_t orientation = EXIF_UPRIGHT;
	uint16_t planar = PLANARCONFIG_CONTIG;
	uint16_t compression = COMPRESSION_NONE;

	TIFFGetField(tiff, TIFFTAG_IMAGEWIDTH, &reader->width);
	TIFFGetField(tiff, TIFFTAG_IMAGELENGTH, &reader->height);
	if (!job_check_size(reader->job, reader->width, reader->height))
		return false;

	TIFFGetField(tiff, TIFFTAG_COMPRESSION, &compression);
	if (!TIFFIsCODECConfigured(compression))
		return job_refuse(REPLY_UNSUPPORTED, "libtiff lacks its compression");

	TIFFGetField(tiff, TIFFTAG_ORIENTATION, &orientation);
	if (orientation >= EXIF_UPRIGHT && orientation <= EXIF_ORIENTATIONS)
		reader->job->orientation = orientation;

	TIFFGetFieldDefaulted(tiff, TIFFTAG_BITSPERSAMPLE, &reader->bits);
	TIFFGetFieldDefaulted(tiff, TIFFTAG_SAMPLEFORMAT, &reader->sample_format);
	TIFFGetFieldDefaulted(tiff, TIFFTAG_SAMPLESPERPIXEL, &reader->samples);
	TIFFGetField(tiff, TIFFTAG_PLANARCONFIG, &planar);
	reader->has_planes = planar == PLANARCONFIG_SEPARATE;
	if (TIFFGetField(tiff, TIFFTAG_PHOTOMETRIC, &reader->photometric))
		reader->colors = count_colors(reader);
	if (!choose_model(reader))
		return false;

	reader->block_width = reader->width;
	if (TIFFIsTiled(tiff))
	{
		TIFFGetField(tiff, TIFFTAG_TILEWIDTH, &reader->block_width);
		TIFFGetField(tiff, TIFFTAG_TILELENGTH, &reader->block_height);

		/* A tile is decoded whole, however little of it the picture uses. */
		if ((uint64_t) reader->block_width * reader->block_height > ORDINARY_TILE_PIXELS &&
			!job_check_size(reader->job, reader->block_width, reader->block_height))
			return false;
	}
	else
		TIFFGetFieldDefaulted(tiff, TIFFTAG_ROWSPERSTRIP, &reader->block_height);
	reader->block_height = MIN(reader->block_height, reader->height);
	return (reader->block_width > 0 && reader->block_height > 0) || refuse(reader);
}

static bool
load_profile(const TiffReader *reader)
{
	uint32_t size;
	void *profile;

	return reader->job->profile_use != PROFILE_OF_FILE ||
		   !TIFFGetField(reader->tiff, TIFFTAG_ICCPROFILE, &size, &profile) ||
		   profile_load(reader->job, profile, size);
}

/* Deep samples keep their high byte, as those of a PNG do. */
static inline uint8_t
sample_at(const TiffReader *reader, size_t index)
{
	float value;

	if (reader->bits == 8)
		return reader->block[index];
	if (reader->bits == 16)
		return ((const uint16_t *) reader->block)[index] >> 8;
	value = ((const float *) reader->block)[index];
	return value > 0 ? (uint8_t) lroundf(MIN(value, 1) * UINT8_MAX) : 0;
}

/* Copy one sample of each of a block's pixels into one byte of the band's. */
static void
unpack_channel(const TiffReader *reader, int sample, int channel, uint32_t left, uint32_t rows)
{
	size_t step = reader->has_planes ? 1 : reader->samples;
	uint32_t columns = MIN(reader->block_width, reader->width - left);
	bool is_inverted = sample < reader->colors && (reader->photometric == PHOTOMETRIC_MINISWHITE ||
												   reader->photometric == PHOTOMETRIC_SEPARATED);
	uint8_t inversion = is_inverted ? UINT8_MAX : 0;

	for (size_t y = 0; y < rows; y++)
	{
		uint8_t *target = (uint8_t *) (reader->band + y * reader->width + left) + channel;
		size_t first = y * reader->block_width * step + (reader->has_planes ? 0 : sample);

		for (size_t x = 0; x < columns; x++)
			target[x * sizeof(Pixel)] = sample_at(reader, first + x * step) ^ inversion;
	}
}

static bool
read_block(const TiffReader *reader, uint32_t left, uint32_t top, uint32_t rows, uint16_t plane)
{
	TIFF *tiff = reader->tiff;
	uint64_t pixel_size = (uint64_t) reader->bits / 8 * (reader->has_planes ? 1 : reader->samples);
	tmsize_t size = TIFFIsTiled(tiff)
						? TIFFReadTile(tiff, reader->block, left, top, 0, plane)
						: TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, top, plane),
											   reader->block, reader->block_size);

	return size > 0 && (uint64_t) size / pixel_size / reader->block_width >= rows;
}

static bool
unpack_band(const TiffReader *reader, uint32_t top, uint32_t rows)
{
	int channels = reader->job->model == PIXELS_OPAQUE ? ALPHA : ALPHA + 1;

	for (uint64_t left = 0; left < reader->width; left += reader->block_width)
	{
		for (int channel = 0, plane_read = -1; channel < channels; channel++)
		{
			int sample = reader->colors == 1 ? channel == ALPHA : channel;
			int plane = reader->has_planes ? sample : 0;

			if (plane != plane_read && !read_block(reader, left, top, rows, plane))
				return false;
			plane_read = plane;
			unpack_channel(reader, sample, channel, left, rows);
		}
	}
	return true;
}

static bool
convert_band(const TiffReader *reader, TIFFRGBAImage *image, uint32_t top, uint32_t rows)
{
	/* Asking for the file's own orientation gets the rows as they are stored. */
	image->req_orientation = image->orientation;
	image->row_offset = (int) top;
	if (!TIFFRGBAImageGet(image, reader->band, reader->width, rows))
		return false;
	for (Pixel *pixel = reader->band; pixel < reader->band + (size_t) rows * reader->width; pixel++)
		*pixel = PIXEL(TIFFGetR(*pixel), TIFFGetG(*pixel), TIFFGetB(*pixel));
	return true;
}

/* "image" is the state of the RGBA interface, or NULL if the samples are unpacked here. */
static bool
read_bands(TiffReader *reader, TIFFRGBAImage *image)
{
	reader->band = calloc((size_t) reader->width * reader->block_height, sizeof(Pixel));
	if (reader->band == NULL)
		return job_refuse(REPLY_NO_MEMORY, NULL);
	if (!job_begin(reader->job, reader->width, reader->height))
		return false;

	/* Complaints about tags that the pixels do not need are forgiven. */
	complaint[0] = '\0';
	for (uint32_t top = 0; top < reader->height; top += reader->block_height)
	{
		uint32_t rows = MIN(reader->block_height, reader->height - top);
		bool is_read =
			image ? convert_band(reader, image, top, rows) : unpack_band(reader, top, rows);

		if (!is_read || pixels_are_made_up)
			return refuse(reader);
		job_emit(reader->job, reader->band, sizeof(Pixel) * reader->width, rows);
	}
	return true;
}

static bool
read_page(TiffReader *reader)
{
	TIFF *tiff = reader->tiff;
	char reason[MESSAGE_SIZE] = "";
	TIFFRGBAImage image;
	bool is_read;

	if (reader->colors > 0)
	{
		reader->block_size = TIFFIsTiled(tiff) ? TIFFTileSize(tiff) : TIFFStripSize(tiff);
		if (reader->block_size <= 0)
			return refuse(reader);
		reader->block = calloc(1, reader->block_size);
		return reader->block ? read_bands(reader, NULL) : job_refuse(REPLY_NO_MEMORY, NULL);
	}

	if (!TIFFRGBAImageBegin(&image, tiff, true, reason))
		return reader->ran_out ? refuse(reader) : job_refuse(REPLY_UNSUPPORTED, reason);
	is_read = read_bands(reader, &image);
	TIFFRGBAImageEnd(&image);
	return is_read;
}

bool
read_tiff(Job *job)
{
	TiffReader reader = {job};
	bool is_read;

	complaint[0] = '\0';
	pixels_are_made_up = false;
	TIFFSetErrorHandler(note_error);
	TIFFSetWarningHandler(note_warning);

	reader.tiff = TIFFClientOpen("file", "rm", &reader, read_bytes, write_nothing, seek,
								 close_nothing, file_size, NULL, NULL);
	if (reader.tiff == NULL)
		return refuse(&reader);
	is_read = read_directory(&reader) && load_profile(&reader) && read_page(&reader);
	TIFFClose(reader.tiff);
	free(reader.block);
	free(reader.band);
	return is_read;
}

#endif /* IMAGE_HAVE_TIFF */
