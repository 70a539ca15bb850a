/*-------------------------------------------------------------------------
 *
 * child.c
 *	  Long library calls that cannot be interrupted, made in a child process.
 *
 * The backend waits on a pipe for the result, where it takes interrupts, and
 * kills the child to cancel the call.  A child whose backend has exited ends at
 * its first write.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "miscadmin.h"
#include "storage/fd.h"
#include "storage/latch.h"
#include "utils/wait_event.h"

#include "types/image/child.h"

/* The child keeps every signal blocked: the handlers that it inherits act for the backend. */
static pid_t
fork_without_signals(void)
{
	sigset_t all;
	sigset_t before;
	pid_t pid;

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, &before);
	pid = fork();
	if (pid != 0)
		sigprocmask(SIG_SETMASK, &before, NULL);
	return pid;
}

/* Returns false if the system has no process to spare.  Call child_end() in PG_FINALLY. */
bool
child_start(Child *child, ChildMain run, const void *argument)
{
	int ends[2];
	pid_t pid;

	if (pipe(ends) != 0)
		return false;
	pid = fcntl(ends[0], F_SETFL, O_NONBLOCK) == 0 ? fork_without_signals() : -1;
	if (pid == 0)
	{
		close(ends[0]);
		run(argument, ends[1]);
		_exit(0);
	}
	close(ends[1]);
	if (pid < 0)
	{
		close(ends[0]);
		return false;
	}
	*child = (Child){pid, ends[0]};
	ReserveExternalFD();
	return true;
}

void
child_write(int output, const void *data, Size size)
{
	for (Size done = 0; done < size;)
	{
		ssize_t count = write(output, (const char *) data + done, size - done);

		if (count < 0)
			_exit(1);
		done += count;
	}
}

/* Returns false if the child ended before it had written so much. */
bool
child_read(const Child *child, void *data, Size size)
{
	for (Size done = 0; done < size;)
	{
		ssize_t count = read(child->pipe, (char *) data + done, size - done);

		if (count > 0)
			done += count;
		else if (count == 0)
			return false;
		else if (errno == EAGAIN || errno == EINTR)
		{
			CHECK_FOR_INTERRUPTS();
			WaitLatchOrSocket(MyLatch, WL_LATCH_SET | WL_SOCKET_READABLE | WL_EXIT_ON_PM_DEATH,
							  child->pipe, -1, PG_WAIT_EXTENSION);
			ResetLatch(MyLatch);
		}
		else
			ereport(ERROR,
					(errcode_for_file_access(), errmsg("could not read from child process: %m")));
	}
	return true;
}

void
child_end(Child *child)
{
	if (child->pid == 0)
		return;
	kill(child->pid, SIGKILL);
	while (waitpid(child->pid, NULL, 0) < 0 && errno == EINTR)
		continue;
	close(child->pipe);
	ReleaseExternalFD();
	*child = (Child){0};
}
