/* What law_setup.c needs of component_setup.c, beside the functions in fastmaint.h. */
#pragma once

#include "fastmaint.h"

/* Tell whether the mean and the landmarks must be found from the component's own values. */
static inline int fm_is_solved(const fm_component *c) {
    return c->general && c->landmarks == 0;
}

/* Find the landmarks of a law's one component, and then its mean between the law's landmarks. */
void fm_solve_landmarks(const fm_law *alone);
double fm_integrate_survival(const fm_law *alone);
