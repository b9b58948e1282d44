"""A result in 3D, with PyVista. Points are (x, y, z) in µm, or in voxels without a voxel size."""
