/*-------------------------------------------------------------------------
 *
 * settings.h
 *	  The modules that define settings and index options when the library loads.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SETTINGS_H
#define MMIDX_SETTINGS_H

extern void hash3d_define_settings(void);
extern void hbi_define_settings(void);
extern void image_define_settings(void);
extern void sigfile_define_settings(void);
extern void string2d_define_settings(void);

#endif /* MMIDX_SETTINGS_H */
