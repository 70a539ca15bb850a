/*-------------------------------------------------------------------------
 *
 * read_heif.c
 *	  HEIC and AVIF, through libheif.
 *
 * The library turns, mirrors and crops the primary picture itself.
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>
#include <string.h>

#include "types/image/helper/job.h"
#include "types/image/helper/profile.h"

#ifdef IMAGE_HAVE_HEIF

#include <libheif/heif.h>

/* A box starts with its size and its type.  A size of 1 means that a longer one follows. */
#define BOX_HEADER_SIZE 8
#define LONG_BOX_HEADER_SIZE 16

/* Coded data never ends in more zeros than this. */
#define MAX_FINAL_ZEROS 16
#define MAX_METADATA_BLOCKS 16

typedef struct HeifReader
{
	Job *job;
	struct heif_context *context;
	struct heif_decoding_options *options;
	struct heif_image_handle *handle;
	struct heif_image *image;
} HeifReader;

static uint64_t
read_number(const uint8_t *data, int size)
{
	uint64_t value = 0;

	for (int i = 0; i < size; i++)
		value = value << 8 | data[i];
	return value;
}

/* Where the coded data ends, or zero if the file stops short of that or of its description. */
static size_t
find_data_end(const Job *job)
{
	bool has_description = false;
	size_t data_end = 0;

	for (size_t offset = 0; !has_description || data_end == 0;)
	{
		const uint8_t *box = job->data + offset;
		size_t rest = job->size - offset;
		uint64_t size;

		if (rest < BOX_HEADER_SIZE)
			return 0;
		size = read_number(box, 4);
		if (size == 1)
			size = rest < LONG_BOX_HEADER_SIZE ? UINT64_MAX : read_number(box + BOX_HEADER_SIZE, 8);
		if (size > rest)
			return 0;

		/* A box with no size runs to the end of the file. */
		if (size < BOX_HEADER_SIZE)
			return job->size;
		offset += size;
		has_description |= memcmp(box + 4, "meta", 4) == 0;
		if (memcmp(box + 4, "mdat", 4) == 0)
			data_end = offset;
	}
	return data_end;
}

static bool
check(const Job *job, struct heif_error error)
{
	if (error.code == heif_error_Ok)
		return true;
	if (find_data_end(job) == 0)
		return job_refuse(REPLY_TRUNCATED, NULL);
	if (error.code == heif_error_Unsupported_feature ||
		error.code == heif_error_Unsupported_filetype ||
		error.code == heif_error_Plugin_loading_error)
		return job_refuse(REPLY_UNSUPPORTED, error.message);
	return job_refuse(REPLY_INVALID, error.message);
}

/* The library may leave a tile blank with no more than a warning. */
static bool
check_warnings(const HeifReader *reader)
{
	struct heif_error warning;

	for (int i = 0; heif_image_get_decoding_warnings(reader->image, i, &warning, 1) == 1; i++)
		if (warning.code == heif_error_Decoder_plugin_error ||
			warning.subcode == heif_suberror_End_of_data ||
			warning.subcode == heif_suberror_Missing_grid_images)
			return check(reader->job, warning);
	return true;
}

/*
 * The codecs make pixels of the zeros that end an unfinished download, and do not
 * say so.  Metadata may come last and be padded, so as many zeros as it has bytes
 * are allowed too.
 */
static bool
check_final_zeros(const HeifReader *reader)
{
	const Job *job = reader->job;
	heif_item_id blocks[MAX_METADATA_BLOCKS];
	int count = heif_image_handle_get_list_of_metadata_block_IDs(reader->handle, NULL, blocks,
																 MAX_METADATA_BLOCKS);
	size_t allowed = MAX_FINAL_ZEROS;
	size_t end = find_data_end(job);

	for (int i = 0; i < count; i++)
		allowed += heif_image_handle_get_metadata_size(reader->handle, blocks[i]);
	if (end <= allowed)
		return true;
	for (size_t i = end - allowed - 1; i < end; i++)
		if (job->data[i] != 0)
			return true;
	return job_refuse(REPLY_INVALID,
					  "its data ends in zeros, as that of an unfinished download does");
}

static bool
load_coded_space(const HeifReader *reader)
{
	struct heif_color_profile_nclx *nclx = NULL;
	CodedSpace space = {{{0.64f, 0.33f}, {0.3f, 0.6f}, {0.15f, 0.06f}, {0.3127f, 0.329f}}};

	if (heif_image_handle_get_nclx_color_profile(reader->handle, &nclx).code != heif_error_Ok)
		return true;

	/* Primaries that are not specified stay sRGB's. */
	if (nclx->color_primary_white_y > 0)
		space = (CodedSpace){{{nclx->color_primary_red_x, nclx->color_primary_red_y},
							  {nclx->color_primary_green_x, nclx->color_primary_green_y},
							  {nclx->color_primary_blue_x, nclx->color_primary_blue_y},
							  {nclx->color_primary_white_x, nclx->color_primary_white_y}}};
	space.transfer = nclx->transfer_characteristics;
	heif_nclx_color_profile_free(nclx);
	return profile_load_coded(reader->job, &space);
}

static bool
load_profile(const HeifReader *reader)
{
	size_t size = heif_image_handle_get_raw_color_profile_size(reader->handle);
	void *profile;
	bool is_loaded;

	if (size == 0)
		return load_coded_space(reader);
	profile = malloc(size);
	if (profile == NULL)
		return job_refuse(REPLY_NO_MEMORY, NULL);
	is_loaded =
		check(reader->job, heif_image_handle_get_raw_color_profile(reader->handle, profile)) &&
		profile_load(reader->job, profile, size);
	free(profile);
	return is_loaded;
}

static bool
decode(HeifReader *reader)
{
	Job *job = reader->job;

	/* A backend accounts for one core. */
	heif_context_set_max_decoding_threads(reader->context, 0);
	reader->options->convert_hdr_to_8bit = true;

	return check(job, heif_context_read_from_memory_without_copy(reader->context, job->data,
																 job->size, NULL)) &&
		   check(job, heif_context_get_primary_image_handle(reader->context, &reader->handle)) &&
		   job_check_size(job, heif_image_handle_get_width(reader->handle),
						  heif_image_handle_get_height(reader->handle)) &&
		   check_final_zeros(reader) &&
		   check(job, heif_decode_image(reader->handle, &reader->image, heif_colorspace_RGB,
										heif_chroma_interleaved_RGBA, reader->options)) &&
		   check_warnings(reader);
}

static bool
emit_picture(const HeifReader *reader)
{
	Job *job = reader->job;
	int stride;
	const uint8_t *rows =
		heif_image_get_plane_readonly(reader->image, heif_channel_interleaved, &stride);

	if (rows == NULL)
		return job_refuse(REPLY_INVALID, "the picture has no pixels");
	if (heif_image_handle_has_alpha_channel(reader->handle))
		job->model = PIXELS_ALPHA;
	job->premultiplied = heif_image_handle_is_premultiplied_alpha(reader->handle);
	if ((job->profile_use == PROFILE_OF_FILE && !load_profile(reader)) ||
		!job_begin(job, heif_image_get_width(reader->image, heif_channel_interleaved),
				   heif_image_get_height(reader->image, heif_channel_interleaved)))
		return false;
	job_emit(job, rows, stride, job->height);
	return true;
}

bool
read_heif(Job *job)
{
	static bool has_plugins = false;
	HeifReader reader = {job};
	bool is_read;

	/* Without this the library loads its codecs anew for each file. */
	if (!has_plugins)
		heif_init(NULL);
	has_plugins = true;

	reader.context = heif_context_alloc();
	reader.options = heif_decoding_options_alloc();
	is_read = decode(&reader) && emit_picture(&reader);

	if (reader.image != NULL)
		heif_image_release(reader.image);
	if (reader.handle != NULL)
		heif_image_handle_release(reader.handle);
	heif_decoding_options_free(reader.options);
	heif_context_free(reader.context);
	return is_read;
}

#endif /* IMAGE_HAVE_HEIF */
