/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SELFTESTS_TECTL_UNPARSE_H
#define SELFTESTS_TECTL_UNPARSE_H

#include "expr/expr.h"

/*
 * A tree as text again, for the caller to free: every list in parentheses, every
 * value in double quotes and every variable in braces.
 */
char *unparse(const struct step *root);

#endif /* SELFTESTS_TECTL_UNPARSE_H */
