/*-------------------------------------------------------------------------
 *
 * child.h
 *	  Long library calls that cannot be interrupted, made in a child process.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CHILD_H
#define MMIDX_CHILD_H

/* All zero when there is no process. */
typedef struct Child
{
	pid_t pid;
	int pipe;
} Child;

/* Runs in the child, and so must call nothing of PostgreSQL's but child_write(). */
typedef void (*ChildMain)(const void *argument, int output);

extern bool child_start(Child *child, ChildMain run, const void *argument);
extern void child_write(int output, const void *data, Size size);
extern bool child_read(const Child *child, void *data, Size size);
extern void child_end(Child *child);

#endif /* MMIDX_CHILD_H */
