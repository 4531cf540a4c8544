/* measure REPORT PROGRAM [ARGUMENTS]: runs the program, and writes its seconds and peak kilobytes to REPORT.
 * A child's peak starts from that of the process that forks it, so this one is kept tiny. */
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

static double seconds(struct timeval time) { return time.tv_sec + time.tv_usec * 1e-6; }

int main(int count, char **arguments) {
    if (count < 3) return 2;
    /* Some peers recurse deeply, as the Bobbin programs do on their own large stack. */
    struct rlimit stack;
    getrlimit(RLIMIT_STACK, &stack);
    stack.rlim_cur = stack.rlim_max < 1ul << 30 ? stack.rlim_max : 1ul << 30;
    setrlimit(RLIMIT_STACK, &stack);
    double start = now();
    pid_t child = fork();
    if (child == 0) {
        execvp(arguments[2], arguments + 2);
        perror(arguments[2]);
        _exit(127);
    }
    int status;
    struct rusage usage;
    if (child < 0 || wait4(child, &status, 0, &usage) < 0) return 126;
    double wall = now() - start;
    FILE *report = fopen(arguments[1], "w");
    if (!report) return 126;
    fprintf(report, "%f %f %ld\n", wall, seconds(usage.ru_utime) + seconds(usage.ru_stime), usage.ru_maxrss);
    fclose(report);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
