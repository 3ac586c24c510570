# An old name of `default`, kept for stored files. The paper's machine is `original`.
version: 1
