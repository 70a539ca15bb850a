/*-------------------------------------------------------------------------
 *
 * helper_process.c
 *	  A backend's helper process: starting it, talking to it, and ending it.
 *
 * A crash in a backend restarts the whole server, and a library call cannot be
 * cancelled.  So the large codecs run in a program of their own, helper/main.c.
 * Loading them takes milliseconds, so the process stays for the next file.  Whatever
 * interrupts a request kills it, and the next request starts another.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <signal.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "miscadmin.h"
#include "portability/instr_time.h"
#include "storage/fd.h"
#include "storage/ipc.h"
#include "storage/latch.h"
#include "utils/guc.h"
#include "utils/wait_event.h"

#include "types/image/helper_process.h"

#define DEFAULT_MEMORY_MB 4096
#define LEAST_MEMORY_MB 32
#define DEFAULT_TIMEOUT_MS 60000

extern char **environ; /* NOLINT(readability-redundant-declaration): only glibc declares it */

static int memory_mb = DEFAULT_MEMORY_MB;
static int timeout_ms = DEFAULT_TIMEOUT_MS;

/* All zero when there is no process. */
static struct
{
	pid_t pid;
	int socket;
	int memory_mb; /* the limit that it was started with */
	bool greeted;
	bool busy; /* with a request whose last reply has not been read */
} helper;

void
helper_define_settings(void)
{
	DefineCustomIntVariable("mmidx.image_helper_memory",
							"Sets the most memory that a session's picture helper may take.", NULL,
							&memory_mb, DEFAULT_MEMORY_MB, LEAST_MEMORY_MB, INT_MAX, PGC_SUSET,
							GUC_UNIT_MB, NULL, NULL, NULL);
	DefineCustomIntVariable("mmidx.image_helper_timeout",
							"Sets the longest time that the picture helper may take for a file.",
							"Zero turns the limit off.", &timeout_ms, DEFAULT_TIMEOUT_MS, 0,
							INT_MAX, PGC_SUSET, GUC_UNIT_MS, NULL, NULL, NULL);
}

/* The program is installed beside this library, wherever that was loaded from. */
static char *
helper_path(void)
{
	Dl_info library;
	char *folder = pstrdup(dladdr(&helper, &library) ? library.dli_fname : "");

	get_parent_directory(folder);
	return psprintf("%s/%s", folder[0] ? folder : pkglib_path, HELPER_NAME);
}

static void
forget_helper(void)
{
	close(helper.socket);
	ReleaseExternalFD();
	memset(&helper, 0, sizeof(helper));
}

/* Returns the wait status, which is the process's own if it was already exiting. */
static int
end_helper(void)
{
	int status = 0;

	if (helper.pid == 0)
		return 0;
	kill(helper.pid, SIGKILL);
	while (waitpid(helper.pid, &status, 0) < 0 && errno == EINTR)
		continue;
	forget_helper();
	return status;
}

/* Leave no orphan: a postmaster that is process 1 could take its death for a backend's crash. */
static void
end_helper_at_exit(int code, Datum argument)
{
	end_helper();
}

/* Returns zero or an errno. */
static int
spawn_helper(int socket, pid_t *pid)
{
	char *arguments[] = {helper_path(), psprintf("%d", memory_mb), NULL};
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t blocked;
	int error;

	/* A cancel signals the backend's whole process group, even when the backend ignores it. */
	sigemptyset(&blocked);
	sigaddset(&blocked, SIGINT);

	error = posix_spawnattr_init(&attributes);
	if (error != 0)
		return error;
	posix_spawnattr_setsigmask(&attributes, &blocked);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
	error = posix_spawn_file_actions_init(&actions);
	if (error == 0)
	{
		error = posix_spawn_file_actions_adddup2(&actions, socket, HELPER_SOCKET);
		if (error == 0)
			error = posix_spawn(pid, arguments[0], &actions, &attributes, arguments, environ);
		posix_spawn_file_actions_destroy(&actions);
	}
	posix_spawnattr_destroy(&attributes);
	return error;
}

/* Start the process unless it runs.  On failure, errno has the cause. */
bool
helper_is_available(void)
{
	static bool exit_is_hooked = false;
	int ends[2];
	int error;

	if (helper.pid != 0 && waitpid(helper.pid, NULL, WNOHANG) != 0)
		forget_helper();
	if (helper.memory_mb != memory_mb)
		end_helper();
	if (helper.pid != 0)
		return true;

	if (!exit_is_hooked)
		on_proc_exit(end_helper_at_exit, 0);
	exit_is_hooked = true;

	ReserveExternalFD();
	if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0)
		error = errno;
	else
	{
		pid_t pid = 0;

		helper.socket = ends[0];
		if (pg_set_noblock(ends[0]) && fcntl(ends[0], F_SETFD, FD_CLOEXEC) == 0)
			error = spawn_helper(ends[1], &pid);
		else
			error = errno;
		close(ends[1]);
		if (error == 0)
		{
			helper.pid = pid;
			helper.memory_mb = memory_mb;
			return true;
		}
		close(ends[0]);
	}
	ReleaseExternalFD();
	errno = error;
	return false;
}

void
helper_out_of_memory(Decoder *decoder)
{
	end_helper();
	decoder_refuse(decoder, ERRCODE_OUT_OF_MEMORY,
				   errmsg("out of memory while decoding a %s picture", decoder->info.format),
				   errdetail("The limit, mmidx.image_helper_memory, is %d MB.", memory_mb));
}

static _Noreturn void
report_death(Decoder *decoder)
{
	bool had_greeted = helper.greeted;
	int status = end_helper();

	/* The signal that ends a backend ends its helper too, and that is not the file's fault. */
	CHECK_FOR_INTERRUPTS();
	if (!had_greeted)
		ereport(ERROR,
				(errcode(ERRCODE_SYSTEM_ERROR),
				 errmsg("could not start \"%s\": %s", helper_path(), wait_result_to_str(status)),
				 errhint("The server's log may name a library that is missing.")));
	if (WIFEXITED(status) && WEXITSTATUS(status) == HELPER_EXIT_NO_MEMORY)
		helper_out_of_memory(decoder);
	decoder_refuse(decoder, ERRCODE_EXTERNAL_ROUTINE_EXCEPTION,
				   errmsg("the process that was decoding a %s picture ended unexpectedly",
						  decoder->info.format),
				   errdetail_internal("%s", wait_result_to_str(status)),
				   errhint("The file may be damaged, or the system out of memory."));
}

/* The time limit is on the sum of a file's waits, so the backend's own work does not count. */
static void
wait_for_socket(Decoder *decoder, int event)
{
	double left = timeout_ms - decoder->helper_ms;
	instr_time start;
	instr_time elapsed;

	CHECK_FOR_INTERRUPTS();
	if (timeout_ms > 0 && left <= 0)
		decoder_refuse(decoder, ERRCODE_PROGRAM_LIMIT_EXCEEDED,
					   errmsg("%s picture takes too long to decode", decoder->info.format),
					   errdetail("The limit, mmidx.image_helper_timeout, is %d ms.", timeout_ms));

	INSTR_TIME_SET_CURRENT(start);
	WaitLatchOrSocket(
		MyLatch, event | WL_LATCH_SET | WL_EXIT_ON_PM_DEATH | (timeout_ms > 0 ? WL_TIMEOUT : 0),
		helper.socket, (long) ceil(left), PG_WAIT_EXTENSION);
	ResetLatch(MyLatch);
	INSTR_TIME_SET_CURRENT(elapsed);
	INSTR_TIME_SUBTRACT(elapsed, start);
	decoder->helper_ms += INSTR_TIME_GET_MILLISEC(elapsed);
}

/* Account for one call of send() or recv(), and return how many bytes it moved. */
static Size
check_transfer(Decoder *decoder, ssize_t count, int event)
{
	if (count > 0)
		return count;
	if (count == 0 || errno == EPIPE || errno == ECONNRESET)
		report_death(decoder);
	if (errno != EAGAIN && errno != EINTR)
		ereport(ERROR,
				(errcode_for_socket_access(), errmsg("could not talk to %s: %m", HELPER_NAME)));
	wait_for_socket(decoder, event);
	return 0;
}

static void
send_bytes(Decoder *decoder, const void *data, Size size)
{
	for (Size done = 0; done < size;)
		done +=
			check_transfer(decoder, send(helper.socket, (const char *) data + done, size - done, 0),
						   WL_SOCKET_WRITEABLE);
}

void
helper_receive(Decoder *decoder, void *data, Size size)
{
	Assert(helper.busy);
	for (Size done = 0; done < size;)
		done += check_transfer(decoder, recv(helper.socket, (char *) data + done, size - done, 0),
							   WL_SOCKET_READABLE);
}

static void
await_greeting(Decoder *decoder)
{
	Reply greeting;

	helper_receive(decoder, &greeting, sizeof(greeting));
	if (greeting.kind != REPLY_GREETING || greeting.version != HELPER_VERSION)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("\"%s\" belongs to another version of mmidx", helper_path()),
						errhint("If mmidx was just upgraded, connect again.")));
	helper.greeted = true;
}

/*
 * Send a request.  The caller reads its replies and calls helper_request_done(),
 * or helper_abandon_request() after an error.  A file's later requests rely on its
 * first, so they must reach the same process.
 */
void
helper_request(Decoder *decoder, Request request, const void *data, Size size)
{
	Assert(!helper.busy);
	if (!decoder->uses_helper && !helper_is_available())
	{
		int error = errno;
		char *path = helper_path();

		errno = error;
		ereport(ERROR, (errcode(ERRCODE_SYSTEM_ERROR), errmsg("could not start \"%s\": %m", path),
						error == ENOENT ? errhint("Install mmidx again.") : 0));
	}
	decoder->uses_helper = true;
	helper.busy = true;
	if (!helper.greeted)
		await_greeting(decoder);
	request.size = (uint32) size;
	send_bytes(decoder, &request, sizeof(request));
	send_bytes(decoder, data, size);
}

void
helper_request_done(void)
{
	helper.busy = false;
}

void
helper_abandon_request(void)
{
	if (helper.busy)
		end_helper();
}
