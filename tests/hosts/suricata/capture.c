/* Writes the capture for own.rules to standard output: datagrams, and HTTP exchanges over TCP.
 * Checksums are zero, so Suricata must be told to ignore them. */

#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { TCP = 6, UDP = 17, FIN = 0x01, SYN = 0x02, PSH = 0x08, ACK = 0x10 };

struct side {
    uint32_t address, port, sequence;
};

static void put(uint32_t value, int bytes) {
    while (bytes-- > 0)
        putchar((value >> 8 * bytes) & 0xff);
}

/* The record's header, Ethernet, IPv4 and the ports. The file is big-endian, like the packets. */
static void start_packet(const struct side *from, const struct side *to, int protocol, size_t size) {
    static uint32_t milliseconds;
    put(1700000000, 4), put(1000 * ++milliseconds, 4), put(34 + size, 4), put(34 + size, 4);
    put(0x0200, 2), put(to->address, 4), put(0x0200, 2), put(from->address, 4), put(0x0800, 2);
    put(0x4500, 2), put(20 + size, 2), put(0, 4), put(64, 1), put(protocol, 1), put(0, 2);
    put(from->address, 4), put(to->address, 4), put(from->port, 2), put(to->port, 2);
}

static struct side new_client(void) {
    static uint32_t clients;
    clients++;
    return (struct side){0xc0000200 + clients, 40000 + clients, 1000};
}

static void datagram(const char *bytes, size_t size) {
    const struct side client = new_client(), server = {0xc6336401, 7777, 0};
    start_packet(&client, &server, UDP, 8 + size);
    put(8 + size, 2), put(0, 2);
    fwrite(bytes, 1, size, stdout);
}
#define DATAGRAM(literal) datagram(literal, sizeof literal - 1)

static void segment(struct side *from, const struct side *to, int flags, const char *text) {
    const size_t size = strlen(text);
    start_packet(from, to, TCP, 20 + size);
    put(from->sequence, 4), put(flags & ACK ? to->sequence : 0, 4);
    put(0x5000 | flags, 2), put(0xffff, 2), put(0, 4);
    fputs(text, stdout);
    from->sequence += size + ((flags & (SYN | FIN)) != 0);
}

/* The request goes in two segments. */
static void exchange(uint32_t port, const char *request, const char *rest, const char *response) {
    struct side client = new_client(), server = {0xc6336401, port, 5000};
    segment(&client, &server, SYN, "");
    segment(&server, &client, SYN | ACK, "");
    segment(&client, &server, ACK, "");
    segment(&client, &server, ACK, request);
    segment(&client, &server, PSH | ACK, rest);
    segment(&server, &client, PSH | ACK, response);
    segment(&client, &server, FIN | ACK, "");
    segment(&server, &client, FIN | ACK, "");
    segment(&client, &server, ACK, "");
}

int main(void) {
    put(0xa1b2c3d4, 4), put(2, 2), put(4, 2), put(0, 4), put(0, 4), put(65535, 4), put(1, 4);

    DATAGRAM("0123herring--MacKerel--plaice");
    DATAGRAM("sprat.....sprat.");
    DATAGRAM("\0\0\xff\xc9\0eel");
    DATAGRAM("~");
    exchange(80, "GET /nets/Trawl.php?mesh=%34%30 HTTP/1.1\r\nHost: harbour.example\r\nUser-Ag",
             "ent: Skipper/2.1\r\nCookie: catch=cod\r\n\r\n",
             "HTTP/1.1 200 OK\r\nServer: Quay\r\nContent-Length: 18\r\n\r\n<b>full of COD</b>");
    exchange(4711, "POST /log HTTP/1.1\r\nHost: pier.example\r\nContent-Length: 16\r\n\r\nfish=had",
             "dock&n=3", "HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n");
    return fflush(stdout) != 0;
}
