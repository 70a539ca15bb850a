/*-------------------------------------------------------------------------
 *
 * radius.h
 *	  Index conditions for radius searches.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_RADIUS_H
#define MMIDX_RADIUS_H

#include "nodes/supportnodes.h"

extern bool radius_rewrite_enabled;

extern void radius_install_hook(void);
extern List *radius_within_conditions(SupportRequestIndexCondition *request);

#endif /* MMIDX_RADIUS_H */
