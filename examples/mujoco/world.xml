<mujoco model="survey">
  <option timestep="0.005" integrator="implicitfast"/>
  <worldbody>
    <geom name="ground" type="plane" size="10 10 0.1"/>
    <geom name="rock1" type="cylinder" pos="2.0 0.05 0.25" size="0.3 0.25"/>
    <geom name="rock2" type="cylinder" pos="2.0 2.0 0.25" size="0.35 0.25"/>
    <body name="rover" pos="0 0 0.1">
      <freejoint/>
      <geom type="box" size="0.18 0.12 0.04" mass="4"/>
      <geom type="sphere" pos="0.15 0 -0.069" size="0.03" mass="0.1" condim="1" priority="1"/>
      <geom type="sphere" pos="-0.15 0 -0.069" size="0.03" mass="0.1" condim="1" priority="1"/>
      <site name="left_beam" pos="0.19 0.18 0.05" zaxis="1 0.15 0"/>
      <site name="middle_beam" pos="0.19 0 0.05" zaxis="1 0 0"/>
      <site name="right_beam" pos="0.19 -0.18 0.05" zaxis="1 -0.15 0"/>
      <body pos="0 0.16 0" zaxis="0 1 0">
        <joint name="left" damping="0.02" armature="0.005"/>
        <geom type="cylinder" size="0.1 0.02" mass="0.4"/>
      </body>
      <body pos="0 -0.16 0" zaxis="0 1 0">
        <joint name="right" damping="0.02" armature="0.005"/>
        <geom type="cylinder" size="0.1 0.02" mass="0.4"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <velocity joint="left" kv="1.5" forcerange="-1 1"/>
    <velocity joint="right" kv="1.5" forcerange="-1 1"/>
  </actuator>
  <sensor>
    <rangefinder site="left_beam"/>
    <rangefinder site="middle_beam"/>
    <rangefinder site="right_beam"/>
  </sensor>
</mujoco>
