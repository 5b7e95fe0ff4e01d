"""PPO hyperparameters for rl-zoo3, which reads `hyperparams`.

python -m rl_zoo3.train --algo ppo --env MultiCellNOMA-v0 --gym-packages noma_env --conf-file noma_agents.zoo
"""

hyperparams = {
    "MultiCellNOMA-v0": {
        "env_kwargs": {"action": "db"},
        "policy": "MlpPolicy",
        "policy_kwargs": "dict(net_arch=[64, 64], activation_fn=nn.ReLU, log_std_init=-1.0)",
        "normalize": {"norm_obs": False, "norm_reward": True},  # Observations are already on a fixed scale.
        "n_timesteps": 500_000,
        "n_envs": 64,
        "n_steps": 64,
        "batch_size": 512,
        "n_epochs": 4,
        "gamma": 0.0,  # An action never changes the next network.
        "learning_rate": "lin_3e-3",
    }
}
