/*-------------------------------------------------------------------------
 *
 * privilege.h
 *	  Who may learn what follows from the values in an index.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PRIVILEGE_H
#define MMIDX_PRIVILEGE_H

extern bool may_see_indexed_values(Oid index);

#endif /* MMIDX_PRIVILEGE_H */
