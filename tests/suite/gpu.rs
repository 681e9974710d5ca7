//! `--device gpu`. With the feature on, these need an adapter; a software one will do.

use crate::support::Desk;

#[test]
fn without_a_gpu_the_message_is_clear() {
    let desk = Desk::new();
    desk.run("new bratu", 0);
    let mut command = desk.command("solve bratu.toml --device gpu");
    let output = command
        .envs(
            ["VK_DRIVER_FILES", "VK_ICD_FILENAMES", "__EGL_VENDOR_LIBRARY_FILENAMES"].map(|drivers| (drivers, "none")),
        )
        .output()
        .unwrap();
    // Only on Linux do those settings hide every adapter.
    if cfg!(any(target_os = "linux", not(feature = "wgpu"))) {
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && message.contains("cannot use the GPU") && !message.contains("panicked"),
            "{message}"
        );
    }
}

#[cfg(feature = "wgpu")]
#[test]
fn the_gpu_follows_the_cpu() {
    use multigrade::{Dataset, Device, GradePlan, Options, Trainer};

    use crate::support::{at, built_in};

    let plan = GradePlan::new(Trainer::Adam, [12, 12]).epochs(10).batch(64).points(256);
    let x: Vec<f64> = (0..256).map(|k| f64::from(k) / 255.0).collect();
    let data = Dataset::from_slices(&x, &x.iter().map(|x| (3.0 * x).sin()).collect::<Vec<_>>(), 256).unwrap();
    let [cpu, gpu] = [Device::Cpu, Device::Gpu].map(|device| {
        let options = Options::default().schedule([plan.clone(), plan.clone()]).device(device);
        let (model, solution) =
            (multigrade::fit(&data, &options).unwrap(), multigrade::solve(&built_in("poisson"), &options).unwrap());
        [at(&model, "y1", &[0.4]), at(&solution, "u", &[0.2, -0.3])]
    });
    for (cpu, gpu) in cpu.iter().zip(gpu) {
        assert!(cpu.abs() > 0.1 && *cpu != gpu && (cpu - gpu).abs() < 1e-3, "{cpu} against {gpu}");
    }
}

#[cfg(feature = "wgpu")]
#[test]
fn lbfgs_fits_on_the_gpu() {
    use multigrade::{Dataset, Device, GradePlan, Options, Trainer};

    let x: Vec<f64> = (0..64).map(|k| f64::from(k) / 63.0).collect();
    let data = Dataset::from_slices(&x, &x.iter().map(|x| (3.0 * x).sin()).collect::<Vec<_>>(), 64).unwrap();
    let options = Options::default().schedule([GradePlan::new(Trainer::Lbfgs, [8]).steps(60)]).device(Device::Gpu);
    let value = crate::support::at(&multigrade::fit(&data, &options).unwrap(), "y1", &[0.4]);
    assert!((value - 1.2f64.sin()).abs() < 0.03, "{value}");
}
