model SimpleMotorDrive "A driver, drive and car to put in place of MotorDrive: a start for your own"
  parameter Real vehicle_mass(unit = "kg") = 1350;
  parameter Real drag_area(unit = "m2") = 0.62;
  parameter Real rolling_resistance(unit = "1") = 0.009;
  parameter Real drive_efficiency(unit = "1") = 0.9;
  parameter Real auxiliary_power(unit = "W") = 300;
  parameter Real driver_lag(unit = "s") = 0.4;
  parameter Real power_lag(unit = "s") = 0.03 "Keeps the power from jumping when a limit moves";

  input Real target_speed(unit = "m/s", start = 0);
  input Real road_grade(unit = "1", start = 0);
  input Real bus_voltage(unit = "V", start = 700);
  input Real traction_power_limit(unit = "W", start = 0);
  input Real regeneration_power_limit(unit = "W", start = 0);

  output Real speed(unit = "m/s");
  output Real load_power(unit = "W") "Drawn from the bus";
  output Real power_demand(unit = "W") "What it would draw with no limits";

  Real v(unit = "m/s", start = 0, fixed = true);
  Real drawn(unit = "W", start = 0, fixed = true);
  Real moving(unit = "m/s") "The speed, kept from zero so that power gives a force";
  Real road_force(unit = "N");
  Real wanted_force(unit = "N");
  Real motor_force(unit = "N");
  Real most_power(unit = "W");
  Real least_power(unit = "W");
equation
  moving = max(v, 0.5);
  road_force = 0.6 * drag_area * v * v
    + vehicle_mass * 9.81 * (rolling_resistance * v / moving + road_grade) / sqrt(1 + road_grade * road_grade);
  wanted_force = vehicle_mass * (target_speed - v) / driver_lag + road_force;
  power_demand = auxiliary_power
    + max(wanted_force * moving / drive_efficiency, wanted_force * moving * drive_efficiency);

  // The supervisor's limits, which fade as the bus leaves its band.
  most_power = traction_power_limit * min(max((bus_voltage - 650) / 30, 0), 1);
  least_power = -regeneration_power_limit * min(max((745 - bus_voltage) / 25, 0), 1);
  der(drawn) = (min(max(power_demand, least_power), most_power) - drawn) / power_lag;
  motor_force = min((drawn - auxiliary_power) * drive_efficiency, (drawn - auxiliary_power) / drive_efficiency)
    / moving;

  // The friction brakes take whatever the motor cannot.
  der(v) = (min(motor_force, wanted_force) - road_force) / vehicle_mass;
  speed = v;
  load_power = drawn;
end SimpleMotorDrive;
