//! The processor that gradient grades run on.

use burn::tensor::{DType, Tensor, TensorData};
use faer::MatRef;

use crate::error::{Error, Result};

/// Where gradient grades are trained. The other kinds always run on the CPU, in f64.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// In f64.
    #[default]
    Cpu,
    /// In f32, through wgpu. Needs the Cargo feature `wgpu`.
    Gpu,
}

#[derive(Clone)]
pub(crate) struct Backend {
    device: burn::tensor::Device,
    precision: DType,
}

impl Backend {
    pub fn open(device: Device) -> Result<Self> {
        Ok(match device {
            Device::Cpu => Self { device: burn::tensor::Device::flex().autodiff(), precision: DType::F64 },
            // Adapters that claim f64 have been seen to get sin, tanh and exp wrong in it.
            Device::Gpu => Self { device: gpu()?.autodiff(), precision: DType::F32 },
        })
    }

    pub fn is_cpu(&self) -> bool {
        self.precision == DType::F64
    }

    /// `values` are in row-major order.
    pub fn tensor(&self, values: Vec<f64>, shape: [usize; 2]) -> Tensor<2> {
        Tensor::from_data(TensorData::new(values, shape), (&self.device, self.precision))
    }

    /// The transpose of `matrix`, which is how its columns lie in memory.
    pub fn transposed(&self, matrix: MatRef<f64>) -> Tensor<2> {
        let columns = (0..matrix.ncols()).map(|index| crate::numerics::dense::column(matrix, index));
        self.tensor(columns.collect::<Vec<_>>().concat(), [matrix.ncols(), matrix.nrows()])
    }

    /// One row that autodiff does not follow.
    pub fn row(&self, values: &[f64]) -> Tensor<2> {
        self.tensor(values.to_vec(), [1, values.len()]).inner()
    }
}

pub(crate) fn read(tensor: Tensor<2>) -> Vec<f64> {
    tensor.into_data().convert::<f64>().try_into_vec().expect("the data were just converted to f64")
}

#[cfg(feature = "wgpu")]
fn gpu() -> Result<burn::tensor::Device> {
    use std::sync::LazyLock;
    // wgpu can be set up only once in a process.
    static GPU: LazyLock<std::result::Result<burn::tensor::Device, String>> = LazyLock::new(|| {
        burn::tensor::Device::wgpu_options()
            .init_with_setup()
            .map(|(device, _)| device)
            .map_err(|error| error.to_string())
    });
    let remedy = "install a Vulkan, Metal or DirectX 12 driver, or use the CPU";
    GPU.clone().map_err(|cause| Error::Device { device: "GPU", cause, remedy })
}

#[cfg(not(feature = "wgpu"))]
fn gpu() -> Result<burn::tensor::Device> {
    let remedy = "build with `--features wgpu`, or use the CPU";
    Err(Error::Device { device: "GPU", cause: "this build has no GPU support".to_owned(), remedy })
}
