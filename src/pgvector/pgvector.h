/*-------------------------------------------------------------------------
 *
 * pgvector.h
 *	  What the classes of mmidx_vector need from the library.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PGVECTOR_H
#define MMIDX_PGVECTOR_H

extern void pgvector_install_hooks(void);

#endif /* MMIDX_PGVECTOR_H */
