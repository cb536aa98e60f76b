/* SPDX-License-Identifier: MIT */
/* Why a path may not be used, and what would allow it. */
#ifndef TECTL_DENIAL_H
#define TECTL_DENIAL_H

/* "Cause; cure" after EACCES for TE_RECV, TE_SEND or both on @path. It lasts until tectl ends. */
const char *explain_denial(const char *path, unsigned int rights);

#endif /* TECTL_DENIAL_H */
