/*-------------------------------------------------------------------------
 *
 * settings.h
 *	  The settings of quickfilter and hrgraph.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SIGFILE_SETTINGS_H
#define MMIDX_SIGFILE_SETTINGS_H

extern void sigfile_define_settings(void);

#endif /* MMIDX_SIGFILE_SETTINGS_H */
