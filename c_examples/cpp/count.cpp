// Counts the matches of each regex on the command line in standard input, read as one stream.
//
//     count 'curl/\d' '(?i)select' < c_examples/sample.log

#include <dragnet.hpp>
#include <iostream>

int main(int argc, char **argv) try {
    const std::vector<std::string_view> regexes(argv + 1, argv + argc);
    std::vector<dragnet::pattern> patterns;
    for (uint32_t id = 0; id < regexes.size(); id++)
        patterns.push_back(dragnet::regex(id, regexes[id]));

    const auto database = dragnet::database::compile(patterns, DRAGNET_MODE_STREAM);
    dragnet::scratch scratch(database);
    dragnet::stream stream(database);

    std::vector<uint64_t> counts(regexes.size());
    const auto count = [&](const dragnet::match &match) { counts[match.id]++; };
    char piece[4096];
    while (std::cin.read(piece, sizeof piece).gcount() > 0)
        stream.feed(scratch, {piece, static_cast<size_t>(std::cin.gcount())}, count);
    stream.finish(scratch, count);

    for (size_t id = 0; id < regexes.size(); id++)
        std::cout << counts[id] << '\t' << regexes[id] << '\n';
} catch (const dragnet::error &error) {
    std::cerr << "count: " << error.what() << '\n';
    return 1;
}
