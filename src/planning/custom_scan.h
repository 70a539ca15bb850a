/*-------------------------------------------------------------------------
 *
 * custom_scan.h
 *	  What mmidx's plan nodes have in common.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CUSTOM_SCAN_H
#define MMIDX_CUSTOM_SCAN_H

#include "nodes/extensible.h"

extern Const *custom_scan_pack(void *varlena);
extern void *custom_scan_unpack(const List *private, int position);

extern Node *custom_scan_make_state(Size size, const CustomExecMethods *methods);
extern void custom_scan_use_table_rows(ScanState *scan);
extern void custom_scan_rescan_children(CustomScanState *node);

#endif /* MMIDX_CUSTOM_SCAN_H */
