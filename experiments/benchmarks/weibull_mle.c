/* The limit for the benchmark: a hand-derived bootstrap of the shared-shape Weibull MLE.
 * It draws two samples, solves the profile score for the shape by Newton's method, and forms R.
 *
 *     weibull_mle shape scale_a scale_b n count seed   prints the mean of R and the seconds taken
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define MOST 1024

static uint64_t state;

static double uniform(void) { /* SplitMix64 */
    uint64_t z = (state += 0x9e3779b97f4a7c15u);
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
    return ((double)((z ^ (z >> 31)) >> 11) + 0.5) * 0x1p-53;
}

static double refit(double shape, const double *log_scales, int n) {
    double logs[2][MOST], total = 0, sums[2];
    for (int side = 0; side < 2; side++)
        for (int i = 0; i < n; i++)
            total += logs[side][i] = log_scales[side] + log(-log(uniform())) / shape;
    for (int iteration = 0; iteration < 100; iteration++) {
        double score = 2 * n / shape + total, slope = -2 * n / (shape * shape);
        for (int side = 0; side < 2; side++) {
            double s0 = 0, s1 = 0, s2 = 0;
            for (int i = 0; i < n; i++) {
                double t = logs[side][i], w = exp(shape * t);
                s0 += w, s1 += w * t, s2 += w * t * t;
            }
            score -= n * s1 / s0;
            slope -= n * (s2 / s0 - s1 * s1 / (s0 * s0));
            sums[side] = s0;
        }
        if (fabs(score / slope) < 1e-8 * shape) break;
        shape = fmax(shape - score / slope, shape / 2);
    }
    return sums[1] / (sums[0] + sums[1]);
}

int main(int argc, char **argv) {
    if (argc != 7 || atoi(argv[4]) > MOST) return 2;
    double shape = atof(argv[1]), log_scales[2] = {log(atof(argv[2])), log(atof(argv[3]))}, sum = 0;
    int n = atoi(argv[4]), count = atoi(argv[5]);
    state = strtoull(argv[6], NULL, 10) << 40;
    clock_t start = clock();
    for (int i = 0; i < count; i++) sum += refit(shape, log_scales, n);
    printf("%.10f %.6f\n", sum / count, (double)(clock() - start) / CLOCKS_PER_SEC);
    return 0;
}
