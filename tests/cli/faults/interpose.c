// A library for LD_PRELOAD that stands between a program and the system calls that change files.
//
// It counts those calls over all threads, RocksDB's too, which strace cannot: its counts are per thread.
//
//     FAULT=once     call number FAULT_AT fails
//     FAULT=lasting  that call and all later ones fail
//     FAULT=suspend  the process stops itself just before that call
//     FAULT=nolinks  every hard link is refused, as on exFAT
//
// The calls are listed in the file FAULT_LOG. A write that fails takes half its bytes first, as on a full disk.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static atomic_long calls;
static const char *fault;
static long fault_at;
static int log_file;

__attribute__((constructor)) static void start(void) {
    fault = getenv("FAULT");
    fault_at = atol(getenv("FAULT_AT"));
    log_file = open(getenv("FAULT_LOG"), O_WRONLY | O_CREAT | O_TRUNC | O_APPEND, 0644);
}

static int is(const char *kind) { return strcmp(fault, kind) == 0; }

static int fails(const char *name) {
    long call = ++calls;
    int refused = is("nolinks") && strncmp(name, "link", 4) == 0;
    int failed = refused || (is("once") && call == fault_at) || (is("lasting") && call >= fault_at);
    char line[64];
    syscall(SYS_write, log_file, line, sprintf(line, "%s%s\n", name, failed ? " failed" : ""));
    if (is("suspend") && call == fault_at) raise(SIGSTOP);
    if (failed) errno = refused ? EPERM : fault_at % 2 ? EIO : ENOSPC;
    return failed;
}

ssize_t write(int file, const void *bytes, size_t count) {
    if (file <= STDERR_FILENO || !fails("write")) return REAL(write)(file, bytes, count);
    int error = errno;
    REAL(write)(file, bytes, count / 2);
    errno = error;
    return -1;
}

#define INTERPOSE(type, name, parameters, arguments) \
    type name parameters { return fails(#name) ? -1 : REAL(name) arguments; }

INTERPOSE(ssize_t, pwrite64, (int file, const void *bytes, size_t count, off64_t at), (file, bytes, count, at))
INTERPOSE(int, fsync, (int file), (file))
INTERPOSE(int, fdatasync, (int file), (file))
INTERPOSE(int, rename, (const char *from, const char *to), (from, to))
INTERPOSE(int, link, (const char *from, const char *to), (from, to))
INTERPOSE(int, linkat, (int a, const char *from, int b, const char *to, int flags), (a, from, b, to, flags))
INTERPOSE(int, unlink, (const char *path), (path))
INTERPOSE(int, unlinkat, (int folder, const char *path, int flags), (folder, path, flags))

// RocksDB makes sure of its folder at each open, which changes nothing.
int mkdir(const char *path, mode_t mode) {
    return access(path, F_OK) != 0 && fails("mkdir") ? -1 : REAL(mkdir)(path, mode);
}
