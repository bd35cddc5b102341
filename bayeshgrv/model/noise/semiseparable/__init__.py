"""The semiseparable covariance in compiled code, at a cost that is linear in its rows.

The rows are measurements in the order of their times. For a row n and an earlier one m,

    K[n, m] = sum over the columns of u[n] v[m] keep[m + 1] ... keep[n]

and the diagonal is the same plus a white variance. All that the earlier rows say of the later ones therefore
fits in one (columns, columns) matrix, which is carried along (Foreman-Mackey et al. 2017).
"""
