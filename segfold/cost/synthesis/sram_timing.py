"""The timing of an SRAM's pins, as a cell that OpenSTA can put at each of them.

The figures are those of the macros fakeram7_dp_*, sample values for ASAP7 in siliconcompiler/lambdapdk.
"""

SRAM_PIN = "SRAM_PIN"
SETUP_PS = 50
INPUT_LOAD_FF = 5
_SLEW_PS_BY_LOAD = 'index_1 ("5, 500"); values ("9, 227");'


def sram_liberty(access_ps: int) -> str:
    return f"""
library (sram) {{
  delay_model : table_lookup;
  time_unit : "1ps";
  capacitive_load_unit (1, ff);
  slew_lower_threshold_pct_rise : 20; slew_upper_threshold_pct_rise : 80;
  slew_lower_threshold_pct_fall : 20; slew_upper_threshold_pct_fall : 80;
  input_threshold_pct_rise : 50; input_threshold_pct_fall : 50;
  output_threshold_pct_rise : 50; output_threshold_pct_fall : 50;
  lu_table_template (by_load) {{ variable_1 : total_output_net_capacitance; index_1 ("5, 500"); }}
  cell ({SRAM_PIN}) {{
    ff (IQN, IQ) {{ clocked_on : "CLK"; next_state : "D"; }}
    pin (CLK) {{ direction : input; clock : true; capacitance : 0; }}
    pin (D) {{
      direction : input;
      capacitance : {INPUT_LOAD_FF};
      timing () {{
        related_pin : "CLK";
        timing_type : setup_rising;
        rise_constraint (scalar) {{ values ("{SETUP_PS}"); }}
        fall_constraint (scalar) {{ values ("{SETUP_PS}"); }}
      }}
    }}
    pin (QN) {{
      direction : output;
      function : "IQN";
      timing () {{
        related_pin : "CLK";
        timing_type : rising_edge;
        cell_rise (scalar) {{ values ("{access_ps}"); }}
        cell_fall (scalar) {{ values ("{access_ps}"); }}
        rise_transition (by_load) {{ {_SLEW_PS_BY_LOAD} }}
        fall_transition (by_load) {{ {_SLEW_PS_BY_LOAD} }}
      }}
    }}
  }}
}}
"""
