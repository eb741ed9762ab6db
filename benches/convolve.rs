//! The convolution kernel by each method, beside a plain loop. Where `direct` and `fft` cross is the crossover.

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use orderupto_core::convolve::{Method, convolve, convolve_by};
use std::{hint::black_box, time::Duration};

fn plain_loop(signal: &[f64], kernel: &[f64], out: &mut [f64]) {
    for (n, out) in out.iter_mut().enumerate() {
        *out = kernel.iter().zip(signal[..=n].iter().rev()).map(|(w, s)| w * s).sum();
    }
}

type Routine = fn(&[f64], &[f64], &mut [f64]);

fn kernels(criterion: &mut Criterion) {
    let routines: [(&str, Routine); 4] = [
        ("plain", plain_loop),
        ("direct", |signal, kernel, out| convolve_by(Method::Direct, signal, kernel, out)),
        ("fft", |signal, kernel, out| convolve_by(Method::Fft, signal, kernel, out)),
        ("chosen", convolve),
    ];
    for nodes in [512, 4096] {
        let mut group = criterion.benchmark_group(format!("convolve/{nodes} nodes"));
        group.warm_up_time(Duration::from_millis(100)).measurement_time(Duration::from_millis(300));
        let signal: Vec<f64> = (1..=nodes).map(|i| f64::from(i).sqrt()).collect();
        let mut out = vec![0.0; signal.len()];
        for taps in [16, 64, 128, 256, 512] {
            let kernel = vec![1.0 / taps as f64; taps];
            for (name, routine) in routines {
                group.bench_function(BenchmarkId::new(name, taps), |bencher| {
                    bencher.iter(|| routine(black_box(&signal), black_box(&kernel), &mut out));
                });
            }
        }
        group.finish();
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);
