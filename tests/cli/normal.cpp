// Usage: normal SEED N SIGMA text|float|endless
#include <cstdio>
#include <iostream>
#include <random>
#include <string>

int main(int, char** argv) {
    std::mt19937_64 engine(std::stoi(argv[1]));
    std::normal_distribution<double> normal(0, std::stod(argv[3]));
    const std::string mode = argv[4];
    for (long left = std::stol(argv[2]); left > 0 || mode == "endless"; --left) {
        if (mode == "float") {
            const float draw = normal(engine);
            std::fwrite(&draw, sizeof draw, 1, stdout);
        } else {
            std::cout << normal(engine) << '\n';
        }
    }
}
