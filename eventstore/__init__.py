"""The append-only log: commit, replay, snapshots, hash chain and backup."""
