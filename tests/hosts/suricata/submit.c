/* `submit SOCKET CAPTURE FOLDER` has the Suricata behind that command socket read a capture, waits
 * for it, and shuts Suricata down. A daemon takes a capture in no other way. */

#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>

enum { PAUSES_A_SECOND = 20, MOST_SECONDS = 300 };
static FILE *answers;
static int server;

static void fail(const char *why) {
    fprintf(stderr, "submit: %s\n", why);
    exit(EXIT_FAILURE);
}

static void pause_briefly(void) {
    static int pauses;
    const struct timespec length = {0, 1000000000 / PAUSES_A_SECOND};
    if (++pauses > PAUSES_A_SECOND * MOST_SECONDS) fail("Suricata takes too long");
    nanosleep(&length, NULL);
}

static const char *ask(const char *request) {
    static char answer[4096];
    if (dprintf(server, "%s\n", request) < 0 || !fgets(answer, sizeof answer, answers))
        fail("Suricata has hung up");
    if (!strstr(answer, "\"OK\"")) fail(answer);
    return answer;
}

int main(int argc, char **argv) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    char request[4096];
    if (argc != 4 || strlen(argv[1]) >= sizeof address.sun_path) fail("wrong arguments");
    strcpy(address.sun_path, argv[1]);
    server = socket(AF_UNIX, SOCK_STREAM, 0);
    while (connect(server, (struct sockaddr *)&address, sizeof address) != 0) pause_briefly();
    answers = fdopen(server, "r");

    ask("{\"version\":\"0.2\"}");
    snprintf(request, sizeof request,
             "{\"command\":\"pcap-file\",\"arguments\":{\"filename\":\"%s\",\"output-dir\":\"%s\"}}",
             argv[2], argv[3]);
    ask(request);
    while (!strstr(ask("{\"command\":\"pcap-file-number\"}"), ":0,") ||
           !strstr(ask("{\"command\":\"pcap-current\"}"), "\"None\""))
        pause_briefly();
    ask("{\"command\":\"shutdown\"}");
    return EXIT_SUCCESS;
}
