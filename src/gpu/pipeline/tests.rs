use crate::Device;
use crate::gpu::device;

#[test]
fn opencl_passes_the_known_answer_test() {
    device::open(Device::OpenCl, None).unwrap();
}
