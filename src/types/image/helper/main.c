/*-------------------------------------------------------------------------
 *
 * main.c
 *	  The helper program, which runs picture libraries on behalf of one backend.
 *
 * Its one argument is its limit on memory, in megabytes.  It is plain C and knows
 * nothing of PostgreSQL.  protocol.h has what it says, and helper_process.c starts,
 * times and ends it.
 *
 *-------------------------------------------------------------------------
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/prctl.h>
#include <sys/syscall.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "types/image/exif.h"
#include "types/image/helper/job.h"
#include "types/image/helper/profile.h"

/* After a picture or a file of this size, give the freed memory back to the system. */
#define LARGE_SIZE (1024 * 1024)

/* AddressSanitizer reserves terabytes, and reports on the standard error. */
#if defined(__SANITIZE_ADDRESS__) || defined(HELPER_SANITIZED)
#define IS_SANITIZED true
#else
#define IS_SANITIZED false
#endif

static void
lower_limit(int resource, rlim_t most)
{
	struct rlimit limit;

	if (getrlimit(resource, &limit) != 0)
		_exit(EXIT_FAILURE);
	limit.rlim_cur = limit.rlim_max = most < limit.rlim_cur ? most : limit.rlim_cur;
	if (setrlimit(resource, &limit) != 0)
		_exit(EXIT_FAILURE);
}

/* The backend's descriptors include its client's socket and its tables. */
static void
close_inherited_files(void)
{
	long limit = sysconf(_SC_OPEN_MAX);

#ifdef SYS_close_range
	if (syscall(SYS_close_range, STDERR_FILENO + 1, ~0U, 0) == 0)
		return;
#endif
	for (int file = STDERR_FILENO + 1; file < limit; file++)
		close(file);
}

/* What libraries print would land in the server's log, outside its format. */
static void
silence_output(void)
{
	int null = open("/dev/null", O_WRONLY);

	if (null < 0)
		return;
	dup2(null, STDOUT_FILENO);
	dup2(null, STDERR_FILENO);
	if (null > STDERR_FILENO)
		close(null);
}

/* Make the kernel end this process with its backend, and before any other when memory is short. */
static void
become_expendable(void)
{
#ifdef __linux__
	FILE *score = fopen("/proc/self/oom_score_adj", "w");

	if (score != NULL)
	{
		(void) fputs("1000", score);
		(void) fclose(score);
	}
	prctl(PR_SET_PDEATHSIG, SIGKILL);
#endif
}

/* A C++ library aborts or traps when it cannot allocate.  Any other crash takes its course. */
static void
explain_crash(int signal_number)
{
	if (errno == ENOMEM)
		_exit(HELPER_EXIT_NO_MEMORY);
	(void) raise(signal_number);
}

static void
confine(rlim_t megabytes)
{
	static const int crashes[] = {SIGABRT, SIGILL, SIGSEGV, SIGTRAP};
	struct sigaction action = {.sa_handler = explain_crash, .sa_flags = SA_RESETHAND};

	close_inherited_files();
	become_expendable();

	/* The working directory is the data directory, where a core file has no place. */
	lower_limit(RLIMIT_CORE, 0);
	if (IS_SANITIZED)
		return;
	silence_output();
	lower_limit(RLIMIT_FSIZE, 0);
	lower_limit(RLIMIT_DATA, megabytes * 1024 * 1024);
	for (size_t i = 0; i < sizeof(crashes) / sizeof(crashes[0]); i++)
		sigaction(crashes[i], &action, NULL);
}

/* Ends the process when the backend has closed its end. */
static void
receive(void *data, size_t size)
{
	for (size_t done = 0; done < size;)
	{
		ssize_t count = read(HELPER_SOCKET, (char *) data + done, size - done);

		if (count > 0)
			done += count;
		else if (count == 0 || errno != EINTR)
			_exit(EXIT_SUCCESS);
	}
}

static bool
read_picture(Job *job, HelperFormat format)
{
	switch (format)
	{
#ifdef IMAGE_HAVE_HEIF
		case HELPER_HEIF:
			return read_heif(job);
#endif
#ifdef IMAGE_HAVE_JXL
		case HELPER_JXL:
			return read_jxl(job);
#endif
#ifdef IMAGE_HAVE_TIFF
		case HELPER_TIFF:
			return read_tiff(job);
#endif
#ifdef IMAGE_HAVE_WEBP
		case HELPER_WEBP_FRAME:
			return read_webp_frame(job);
#endif
		default:
			return job_refuse(REPLY_UNSUPPORTED, HELPER_NAME " was built without its library");
	}
}

/* Returns whether the picture may have taken much memory. */
static bool
decode(const Request *request, const uint8_t *data)
{
	Job job = {
		.data = data,
		.size = request->size,
		.profile_use = request->profile_use,
		.max_pixels = request->max_pixels,
		.orientation = EXIF_UPRIGHT,
		.converts = request->profile_use == PROFILE_GIVEN,
	};
	bool is_read = read_picture(&job, request->format);

	if (is_read)
		send_reply((Reply){REPLY_DONE}, NULL, 0);
	free(job.batch);
	return !is_read || (uint64_t) job.width * job.height >= LARGE_SIZE;
}

static void
load_profile(const Request *request, const uint8_t *data)
{
	Job job = {.profile_use = PROFILE_OF_FILE, .model = request->model};

	if (profile_load(&job, data, request->size))
		send_reply((Reply){job.converts ? REPLY_DONE : REPLY_NO_CHANGE}, NULL, 0);
}

static void
release_memory(void)
{
#ifdef __GLIBC__
	malloc_trim(0);
#endif
}

static void
serve_request(void)
{
	Request request;
	void *data;
	bool was_large;

	receive(&request, sizeof(request));
	data = malloc(request.size > 0 ? request.size : 1);
	if (data == NULL)
		_exit(HELPER_EXIT_NO_MEMORY);
	receive(data, request.size);

	errno = 0;
	was_large = request.size >= LARGE_SIZE;
	if (request.kind == REQUEST_DECODE)
		was_large |= decode(&request, data);
	else if (request.kind == REQUEST_PROFILE)
		load_profile(&request, data);
	else
	{
		profile_convert(data, request.size / sizeof(Pixel));
		send_reply((Reply){REPLY_ROWS}, data, request.size);
	}
	free(data);
	if (was_large)
		release_memory();
}

int
main(int argc, char **argv)
{
	long megabytes = argc == 2 ? strtol(argv[1], NULL, 10) : 0;

	if (megabytes <= 0)
	{
		(void) fprintf(stderr,
					   HELPER_NAME " decodes pictures for mmidx, which starts it itself.\n");
		return EXIT_FAILURE;
	}
	confine(megabytes);
	send_reply((Reply){REPLY_GREETING, .version = HELPER_VERSION}, NULL, 0);
	for (;;)
		serve_request();
}
